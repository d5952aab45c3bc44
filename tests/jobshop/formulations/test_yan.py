import pytest

import tighten


@pytest.mark.parametrize(("p", "K", "facets"), [(2, 7, 2), (3, 5, 2), (3, 8, 0), (4, 9, 0)])
def test_no_gaps_gives_facets_only_where_the_manual_says(p, K, facets):
    verdict = tighten.check("no_gaps", "operation", p=p, K=K).verdicts["no_gaps"]
    assert (verdict.rows, verdict.facets) == (K - p, facets)
