"""What all readers have in common: encodings change nothing, and damage gives a problem or our own error."""

import random
import re

import pytest
from helpers import MANUAL_FILE
from samples import CASE, NL

import sossparse as sos

SAMPLES = {"model.nl": NL, "case.m": CASE, "model.gms": MANUAL_FILE.read_text()}
PIECES = [
    "",
    "0",
    "-1",
    "7",
    "1e400",
    "1e-400",
    "0.5",
    "inf",
    "-Inf",
    "nan",
    "o54",
    "o5",
    "v",
    "\n",
    ";",
    "[",
    "]",
    "'",
    "%",
    "é",
]


@pytest.mark.parametrize("name", ["model.nl", "case.m"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(tmp_path, name, encoding, newline):
    (tmp_path / name).write_text(SAMPLES[name])
    text = SAMPLES[name].replace("problem sample", "modèle \x85 1").replace("only a test", "modèle \x85 x")
    (tmp_path / f"other-{name}").write_bytes(text.rstrip().replace("\n", newline).encode(encoding))
    assert sos.read(tmp_path / f"other-{name}") == sos.read(tmp_path / name)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_a_problem_or_a_parse_error(tmp_path, name):
    generator, outcomes = random.Random(0), set()
    for _ in range(600):
        words = re.findall(r"[-0-9.]+|[A-Za-z]+|\s+|.", SAMPLES[name])
        for _ in range(generator.randint(1, 3)):
            place = generator.randrange(len(words))
            words[place : place + generator.choice([0, 1, 1, 1, 4])] = [
                generator.choice([*PIECES, generator.choice(words)])
            ]
        (tmp_path / name).write_text("".join(words), encoding="utf-8")
        try:
            outcomes.add(bool(repr(sos.read(tmp_path / name))))
        except sos.ParseError as error:
            assert name in str(error)
            outcomes.add(False)
    assert outcomes == {True, False}
