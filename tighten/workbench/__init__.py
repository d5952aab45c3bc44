"""The workbench's commands as functions, one in each file of its name."""
