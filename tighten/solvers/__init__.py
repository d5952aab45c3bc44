"""Running a MILP solver on a Pyomo model."""
