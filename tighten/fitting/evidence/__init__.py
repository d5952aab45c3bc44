"""The cases that families are tried on, and what a guard may claim from them.

- ``study`` builds all cases and keeps their record. *Probes* are the cases outside the grid.
- ``falsifier`` seeks violations for all real values by LP, and ``trial`` is the final, exact check.
- ``guards``, ``far_sizes`` and ``build_errors`` keep a family from parameters that no check speaks for.
- ``index_sets`` and ``labels`` describe the variables' indices.
- ``reader`` picks the cases that formulas in reals are read off, and ``ranking`` measures strength.
"""
