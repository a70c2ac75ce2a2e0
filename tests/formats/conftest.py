import pytest

import sossparse as sos


@pytest.fixture
def file_name():
    """The name that `read` gives a file. The tests of another format override it."""
    return "model.gms"


@pytest.fixture
def read(tmp_path, file_name):
    def read(content, name=file_name):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return sos.read(tmp_path / name)

    return read
