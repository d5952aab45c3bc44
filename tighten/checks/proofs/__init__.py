"""Proofs that premises imply a family. Only ``trusted`` can make one; the rest searches for its steps.

In reading order: ``trusted.obligation`` supposes a violated row. ``search`` asks Z3 for a counter-example,
and lets four tactics offer facts that rule it out: rows of premises (``instances``), witnesses for sums
(``comparisons``), premises summed over a range (``aggregates``) and signs of ``products``. ``forcing`` takes
aggregated rows apart for it. ``outlines`` lays down proofs whose steps are known. ``prover`` runs the
outlines and then several searches by turns, and trims the proof that it finds.

Terms
-----
mentioned
    Said of an entry of a variable, or a sum, that some fact so far names. ``knowledge`` lists them.
level
    The number of steps from the violated row to the fact that first mentioned something.
cost
    An offer's level plus a penalty if it is of a kind that seldom helps. Cheap offers are taken first.
witness
    A Skolem constant for an index at which a positive sum has a positive term.
edge
    A condition of a guard, such as ``T >= 1``, that only says where the checked cases ended.
"""
