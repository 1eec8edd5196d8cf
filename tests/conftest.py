import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def public_data():
    """The folder of public recordings, which the repository does not ship."""
    folder = os.environ.get("SIMSTUDY_DATA")
    if not folder:
        pytest.skip("SIMSTUDY_DATA is not set")
    return Path(folder)


@pytest.fixture
def stored():
    """Runs as released versions wrote them."""
    return Path(__file__).parent / "stored"
