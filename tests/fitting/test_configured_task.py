import tighten


def test_one_task_with_configurations_is_tight_already():
    report = tighten.fit("configured-task", T="6..8", p1="2..4", p2="1..2")
    assert report.complete
    assert not report.families
    count = tighten.hull("configured-task", T=7, p1=4, p2=2, method="vertices").to_json()["relaxation"]
    assert count["vertices"] == count["integral"] > 0
