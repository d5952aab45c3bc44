"""Judging rows against a model.

- Validity in one case: ``judging`` gives the ``verdicts``, exactly on listed points or else by a ``solver``,
  in floating point as far as the ``tolerances`` allow. For families over subsets those two use ``paths`` and
  ``worst_path``.
- Validity for all real parameters at one size, by LP: ``parametric``. For all parameters: ``proofs``.
- Usefulness: the share of the LP gap closed (``strength``), and the constraints made redundant (``implied``).
"""
