from dataclasses import replace

import highspy
import pytest
from jobshop.small_shops import optimum, small_shop

from tighten import InputError, export


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("formulation", ["yan-e", "hull"])
def test_the_file_has_the_optimum_of_the_shop(tmp_path, formulation, suffix, caplog):
    shop = small_shop(6, jobs=4, longest=4)
    shop = replace(shop, jobs=[replace(job, name=f"\\ end {job.name}") for job in shop.jobs])
    export(shop, tmp_path / f"model{suffix}", formulation=formulation)
    assert not caplog.records
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum(shop))


def test_an_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"must end in one of \.lp, \.mps"):
        export(small_shop(0), tmp_path / "model.txt")
    assert not list(tmp_path.iterdir())
