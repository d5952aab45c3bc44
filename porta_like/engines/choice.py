"""Which engine to use when the caller leaves it open."""

from porta_like.engines import is_available
from porta_like.representations import HRepresentation, Representation


def choose_engine(description: Representation) -> str:
    if isinstance(description, HRepresentation) and len(description.inequalities) > 20:
        return "lrs"
    return next(filter(is_available, ("ppl", "cdd")), "lrs")
