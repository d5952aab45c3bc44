"""The report of a fit: its data and its JSON (``fit``), its ``wording``, and its module's ``docstring``."""
