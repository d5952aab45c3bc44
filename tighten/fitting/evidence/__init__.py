"""The cases that families are tried on, and what a guard may claim from them.

- ``study`` builds all cases and keeps their record. *Probes* are the cases outside the grid.
- ``trial`` is the final, exact check, and ``earning`` says what more a family needs if it is not proved.
- ``guards``, ``far_sizes`` and ``build_errors`` keep a family from parameters that no check speaks for.
- ``index_sets`` and ``labels`` describe the variables' indices.
- ``small_rows`` finds targets in the projections of a crowded hull, and ``ranking`` measures strength.
"""
