from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party frames and models that lies beside the repository."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the third-party data folder ../shared is absent")
    return SHARED
