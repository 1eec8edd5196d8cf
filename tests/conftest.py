import io
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings
from PIL import Image

from simstudy._support.workers import client

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and would hand that down to every process it starts.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def cold_workers():
    """No test finds the worker processes of another."""
    yield
    client.stop()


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


@pytest.fixture
def blank_figures(monkeypatch):
    """Figures are made but not rendered, which saves seconds where only their files matter."""
    image = io.BytesIO()
    Image.new("1", (1, 1)).save(image, "png")
    monkeypatch.setattr("simstudy.reporting.drawing.render", lambda _: (image.getvalue(), b"%PDF"))
