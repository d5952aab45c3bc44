"""The fitter's tuning numbers, stage by stage. None of them decides whether a family is valid.

A *cost* is a description length, in which a name or a constant of 1 is about one unit. The other terms are
defined in ``tighten.fitting``. A note below several fields is about all of them, in their order.
"""

from tighten.fitting.settings.candidates import COMPLETING, GENERALISING, RANGING, RESTATING
from tighten.fitting.settings.evidence import EARNING, INDEXING, OUTSIDE, PROBING, RANKING, VECTORS
from tighten.fitting.settings.formulas import COSTS, GUARDS, REGRESSING, VOCABULARY
from tighten.fitting.settings.patterns import MATCHING, SUBSET_SUMS, WORDS
from tighten.fitting.settings.reals import DECODING, GROWING, READING, REAL_CASES, THROUGHOUT
from tighten.fitting.settings.search import COVERING, LOOP, SEARCHING, SHARES
from tighten.fitting.settings.shapes import REWRITING, SAMPLING, SPLITTING

__all__ = [
    "COMPLETING",
    "COSTS",
    "COVERING",
    "DECODING",
    "EARNING",
    "GENERALISING",
    "GROWING",
    "GUARDS",
    "INDEXING",
    "LOOP",
    "MATCHING",
    "OUTSIDE",
    "PROBING",
    "RANGING",
    "RANKING",
    "READING",
    "REAL_CASES",
    "REGRESSING",
    "RESTATING",
    "REWRITING",
    "SAMPLING",
    "SEARCHING",
    "SHARES",
    "SPLITTING",
    "SUBSET_SUMS",
    "THROUGHOUT",
    "VECTORS",
    "VOCABULARY",
    "WORDS",
]
