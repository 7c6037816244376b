import os

import httpx
import pytest
from hypothesis import HealthCheck, settings

from benchmarks.server import serve
from rrm_core.planning import warm_up
from tests.support import airports_plan

pytest.register_assert_rewrite("tests.guarantees", "tests.on_air")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compile_in_halves():
    """Parallel runners would otherwise each compile every kernel."""
    if runner := os.environ.get("PYTEST_XDIST_WORKER"):
        warm_up(backwards=runner == "gw1")


@pytest.fixture(scope="session")
def server():
    with serve(RRM_WORKERS="2") as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    with httpx.Client(base_url=server.url, timeout=120) as session:
        yield session


@pytest.fixture(scope="session")
def example_plan():
    """Shared between tests: copy it before changing it."""
    return airports_plan()
