"""Handing Pyomo models to HiGHS or another solver."""
