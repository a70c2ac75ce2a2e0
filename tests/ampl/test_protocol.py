"""The command as AMPL and JuMP call it."""

import pytest
from samples import NL, binary_nl

from sossparse._cli.main import main


@pytest.fixture
def stub(tmp_path):
    (tmp_path / "model.v2.nl").write_text(NL)
    return tmp_path / "model.v2"


def solution(stub):
    message, _, rest = stub.with_name(stub.name + ".sol").read_text().partition("\n\nOptions\n")
    return message, rest.partition("\nsuffix ")[0].split()


def test_the_solution_file(stub, capsys):
    assert main([str(stub), "-AMPL"]) == 0
    message, words = solution(stub)
    assert message.startswith("sossparse") and "optimal, objective" in message and message in capsys.readouterr().out
    assert words[:8] == ["3", "1", "1", "0", "2", "2", "3", "3"] and words[13:] == ["objno", "0", "0"]
    # With x + y <= b the least of (x - 2)^2 + (y - 1)^2 is (3 - b)^2 / 2, whose slope at b = 2 is -1.
    assert list(map(float, words[8:13])) == pytest.approx([0, -1, 1.5, 0.5, 2], abs=1e-6)


def test_a_tolerance_in_the_header_is_repeated(stub):
    stub.with_name("model.v2.nl").write_text(NL.replace("g3 1 1 0", "g3 1 3 0 1e-08"))
    assert main([f"{stub}.nl", "-AMPL"]) == 0
    assert solution(stub)[1][:9] == ["5", "1", "3", "0", "2", "2", "3", "3", "1e-08"]


@pytest.mark.parametrize("text", ["dry_run=1", "dry_run 1", "dry_run = yes wantsol=1 seed 2"])
def test_options_come_from_the_variable_and_the_command_overrides_them(stub, monkeypatch, text):
    monkeypatch.setenv("sossparse_options", text)
    assert main([str(stub), "-AMPL"]) == 0
    assert solution(stub)[1][-4:] == ["0", "objno", "0", "470"]
    assert main([str(stub), "-AMPL", "dry_run=0", "timelimit=60"]) == 0
    assert solution(stub)[1][-1] == "0"


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["time_limt=3"], "time_limit"), (["order"], "no value"), (["scaling=2"], "0 or 1"), (["tol=-1"], "nonnegative")],
)
def test_bad_options_leave_no_solution(stub, capsys, words, cause):
    assert main([str(stub), "-AMPL", *words]) == 2
    assert cause in capsys.readouterr().err and not stub.with_name("model.v2.sol").exists()


def test_a_binary_file_is_answered(stub):
    stub.with_name("model.v2.nl").write_bytes(binary_nl(NL))
    assert main([str(stub), "-AMPL"]) == 0 and "optimal, objective -1.5" in solution(stub)[0]


def test_options_in_other_solvers_words(stub, capsys):
    proof = stub.with_name("a proof.json")
    words = ["mipgap=0.01", "max_iter=1", "subsolver=x", "halt_on_ampl_error", "yes", f'certificate="{proof}"']
    assert main([str(stub), "-AMPL", *words]) == 0
    assert "within 0.01" in solution(stub)[0] and proof.exists()
    assert [line.split()[4] for line in capsys.readouterr().err.splitlines()] == ["max_iter", "subsolver", words[3]]


def test_objno_chooses_the_objective(stub):
    stub.with_name("model.v2.nl").write_text(NL.replace(" 3 2 1 1 0", " 3 2 2 1 0").replace("d1\n", "O1 1\nv2\nd1\n"))
    assert main([str(stub), "-AMPL", "objno=2"]) == 0
    assert "objective 2.0, upper bound" in solution(stub)[0] and solution(stub)[1][-2:] == ["1", "0"]
    assert main([str(stub), "-AMPL", "objno=3"]) == 2
