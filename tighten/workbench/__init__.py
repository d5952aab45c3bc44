"""The workbench's commands as functions: ``hull``, ``fit``, ``check`` and ``generate``."""
