"""A numeric model: from Pyomo, from files, and its rows and variables by name."""
