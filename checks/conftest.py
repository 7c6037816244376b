import pytest

from benchmarks.server import serve


@pytest.fixture(scope="session")
def guarded():
    """A live service that needs the token `secret`."""
    with serve(RRM_API_TOKENS="secret") as server:
        yield server
