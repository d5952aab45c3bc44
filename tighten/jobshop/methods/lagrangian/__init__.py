"""Lagrangian relaxation of machine capacity, for tardiness on job chains (Hoitomt, Luh and Pattipati 1993).

Each capacity row (17) gets a multiplier, here called the price of its machine type and slot. The jobs then
fall apart into ``shortest_paths`` on a ``grid`` of slots (Chen, Chu and Proth 1998).

For the bound, ``subgradient`` seeks the best prices, at each node of a ``branch_and_bound``. For schedules,
``coordinate_descent`` removes the overloads, inside a ``neighbourhood_search``. ``tasks`` has one loop for
each of the two, and ``method`` starts them.
"""

NAME = "lagrangian-relaxation"
"""What a result's ``ended_by`` calls this method."""
