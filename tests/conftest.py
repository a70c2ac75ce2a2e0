import gc
import os
from pathlib import Path

import pytest

# The workers already fill the cores, so a second BLAS thread in each would only wait for one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Keeps the garbage collector from walking SymPy, Pyomo and all other imports again and again."""
    gc.freeze()


@pytest.fixture
def problems():
    """The folder of public test problems."""
    folder = os.environ.get("SOSSPARSE_PROBLEMS")
    if not folder:
        pytest.skip("SOSSPARSE_PROBLEMS does not name the folder of public test problems")
    return Path(folder)
