"""Whether a module pays on a large model: the ways to add it, their timing, and the verdict."""
