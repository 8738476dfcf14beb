from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """Other people's data and workbooks, kept beside the checkout. Tests that need them skip without."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder of third-party data is absent")
    return folder
