"""A ``candidate`` is a body with ranges and a guard. Most bodies are single terms and ``sums``."""
