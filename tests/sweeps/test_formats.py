import json

from tighten.sweeps.cache import Cache, _checksum
from tighten.sweeps.job import Failure

MESSAGE = "stopped at the time limit of 3 s (finding facets)"
STOPPED = Failure("limit", MESSAGE, "time", listed=True)


def test_a_stored_limit_of_format_2_is_read(root):
    assert Cache(root / "tests/sweeps/format_2").get("stopped") == STOPPED


def test_a_limit_of_format_1_gets_its_cause(tmp_path):
    (tmp_path / "hulls").mkdir()
    stored = {"version": 1, "checksum": _checksum("stopped", MESSAGE), "content": MESSAGE}
    (tmp_path / "hulls/stopped.json").write_text(json.dumps(stored))
    assert Cache(tmp_path).get("stopped") == STOPPED
