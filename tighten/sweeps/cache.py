"""Listings on disk, one JSON file a case, named by the content of its formulation."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

from porta_like.errors import Cause, InputError
from porta_like.files import write_text
from tighten.hulls.case import Listing
from tighten.sweeps.job import FINDING_FACETS, Failure

FORMAT_VERSION = 2


def default_folder() -> Path:
    if chosen := os.environ.get("TIGHTEN_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tighten"


@dataclass(frozen=True)
class Cache:
    """An entry that is damaged, or cannot be read or written, only costs its computation again."""

    folder: Path

    def get(self, digest: str) -> Listing | Failure | None:
        """The listing, or the limit that it ran into, or None."""
        try:
            stored = json.loads(self._path(digest).read_bytes())
            content = stored["content"]
            if stored["version"] not in (1, FORMAT_VERSION) or stored["checksum"] != _checksum(
                digest, content
            ):
                return None
            if isinstance(content, str):
                return _limit_of_version_1(content)
            if "cause" in content:
                return Failure(**content)
            generators, equations, facets = (
                None if content[key] is None else tuple(map(tuple, content[key]))
                for key in ("generators", "equations", "facets")
            )
            return Listing(generators or (), equations, facets)
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None

    def put(self, digest: str, outcome: Listing | Failure) -> None:
        content = vars(outcome)
        with suppress(OSError, InputError, ValueError):
            stored = {"version": FORMAT_VERSION, "checksum": _checksum(digest, content), "content": content}
            self._path(digest).parent.mkdir(parents=True, exist_ok=True)
            write_text(self._path(digest), json.dumps(stored, separators=(",", ":")))

    def _path(self, digest: str) -> Path:
        return self.folder / "hulls" / f"{digest}.json"


def _limit_of_version_1(message: str) -> Failure:
    """Version 1 kept only the message."""
    cause: Cause = "time" if "time limit" in message else "memory" if "memory" in message else "size"
    return Failure("limit", message, cause, FINDING_FACETS in message)


def _checksum(digest: str, content: Any) -> str:
    return sha256(json.dumps([digest, content]).encode()).hexdigest()
