import json
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.report.browser import headless_browser, visit  # noqa: F401  (fixtures)

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Seeded, and with no deadline: the first example may wait for a kernel to compile.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data, some of which may not be redistributed."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("the reference data are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def peers(shared):
    """What other packages return on the reference data, one record each."""
    lines = (shared / "reference" / "peers.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]
