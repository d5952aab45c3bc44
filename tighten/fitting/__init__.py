"""Step 4: from the hulls of small cases to families with parameters.

Begin at ``Fit.generalise`` in ``loop``. It alternates between fresh cases, which may refute families, and the
``recognisers``, which guess them. Those are in ``integers``, ``reals`` and ``patterns``, and all offer their
candidates to one ``pool``. ``cover`` chooses among the candidates by set cover or, if no short list gives the
hull, ``strongest`` does by LP bound. ``families`` writes the chosen ones in the user's names.

All of that works in floating point. Only ``evidence.trial`` and the prover decide validity.

Terms
-----
sample
    A case with its vertices and rays as arrays. A *frame* is the same without them.
target
    A facet or equation of a sample's hull that the model's own rows do not define. A family *gives* or
    *explains* it if one of its rows defines it. Until then it is *lacking*.
seed
    The one row that a family is generalised from. Its sample is the family's *home*.
running index
    An index that takes one value for each row of a family, as opposed to one that is summed over.
place
    The index of a single term, or one end of a sum.
body, candidate
    A row with a formula for each of its numbers; and a body with ranges for its running indices and a guard.
cost, overfit cost
    A candidate's description length, and the part of that which suggests overfitting.
waste
    The base-2 logarithm of a candidate's rows over its targets.
screen
    A few samples on which a guess is tried before it meets all.
patience
    The work that a search may do without progress. It is counted in attempts, so that a fit is repeatable.
"""
