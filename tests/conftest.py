import os

import pytest
from hypothesis import HealthCheck, settings

from tests.places import SHARED

# Tests run side by side, a process to a core. This must precede the import of numpy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and study files beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real data in ../shared, which is not part of the project")
    return SHARED


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time of packing, and every worker must give a test the same name."""
    return argname if isinstance(val, bytes) else None
