import os
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The cores are taken by pytest's own workers.


@pytest.fixture(scope="session")
def shared():
    """Other people's data and workbooks, kept beside the checkout. Tests that need them skip without."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder of third-party data is absent")
    return folder
