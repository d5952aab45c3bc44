"""From families to a Python module, and back. ``writer.py`` is the place to start."""
