"""What all readers have in common: encodings change nothing, and damage gives a problem or our own error."""

import mutations
import pytest
from samples import CASE, NL

import sossparse as sos

SAMPLES = {"model.nl": NL, "case.m": CASE}


@pytest.mark.parametrize("name", ["model.nl", "case.m"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(tmp_path, name, encoding, newline):
    (tmp_path / name).write_text(SAMPLES[name])
    text = SAMPLES[name].replace("problem sample", "modèle \x85 1").replace("only a test", "modèle \x85 x")
    (tmp_path / f"other-{name}").write_bytes(text.rstrip().replace("\n", newline).encode(encoding))
    assert sos.read(tmp_path / f"other-{name}") == sos.read(tmp_path / name)


@pytest.mark.parametrize("name", mutations.originals())
def test_a_damaged_file_is_a_problem_or_a_parse_error(tmp_path, name):
    assert {outcome for outcome, _ in mutations.outcomes(name, 400, 0, tmp_path)} == {"read", "refused"}
