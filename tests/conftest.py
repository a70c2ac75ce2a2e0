import os
from pathlib import Path

import pytest


@pytest.fixture
def problems():
    """The folder of public test problems."""
    folder = os.environ.get("SOSSPARSE_PROBLEMS")
    if not folder:
        pytest.skip("SOSSPARSE_PROBLEMS does not name the folder of public test problems")
    return Path(folder)
