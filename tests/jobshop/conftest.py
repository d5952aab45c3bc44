import warnings

import pytest


@pytest.fixture(autouse=True)
def no_hidden_failure():
    """A solve outlives a solver's failure with a warning, which must not let a test pass unless it asks."""
    warnings.filterwarnings("error", ".*the best that was found without it")
