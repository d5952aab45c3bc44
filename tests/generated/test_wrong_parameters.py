"""With the wrong parameters, ``add_to(verify=True)`` raises or cuts off nothing.

The modules were stored by ``benchmarks/verifying.py``, which also tries fresh ones, and more often.
"""

import json
from pathlib import Path

import pytest
from wrong_parameters import tried

from porta_like.files import read_text

SAMPLES = json.loads(read_text(Path(__file__).parent / "formats/modules_3.json.gz"))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_call_raises_or_cuts_off_nothing(name, root, request):
    if name.startswith("classics."):
        file = request.getfixturevalue("shared") / "models/classics.py"
    else:
        file = root / f"examples/models/{name}.py"
    outcomes, faults = tried(SAMPLES[name], file, trials=6)
    assert not faults
    if '("unchecked", ' not in SAMPLES[name]["module"]:
        assert outcomes["passed as built"] and not outcomes["refused as built"]


def test_without_its_premises_a_module_would_cut_off_points(root):
    sample = SAMPLES["min_up_down"]
    careless = {**sample, "module": sample["module"] + "\n_NEEDS = dict.fromkeys(_NEEDS, ())"}
    assert tried(careless, root / "examples/models/min_up_down.py", trials=6)[1]
