import pytest

import sossparse as sos


@pytest.fixture
def program():
    return sos.SOSProgram()
