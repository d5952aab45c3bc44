from pathlib import Path

import pytest
from hypothesis import settings

import tighten

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


def pytest_collection_modifyitems(items):
    """The manual's tests are the longest. Started last, one of them would run on while other cores idle."""
    items.sort(key=lambda item: item.path.name != "test_manual.py")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder of public test files beside the project. Tests that ask for it skip without it."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="session", autouse=True)
def scratch_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TIGHTEN_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def fits_prove_only_if_asked():
    """Proving adds seconds to each fit, so a test of proofs gives its own ``proof_time_limit``."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(tighten.fit.__kwdefaults__, "proof_time_limit", 0)
        yield
