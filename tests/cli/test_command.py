import json
import subprocess
import sys
from fractions import Fraction

import pytest
from helpers import MANUAL_FILE, MANUAL_MINIMUM, MANUAL_X1, MOTZKIN, x

import sossparse as sos
from sossparse._cli.main import main
from sossparse._support.files import writing


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as end:
            status = end.code
        return status, *capsys.readouterr()

    return run


def test_solve_prints_the_manuals_answer(run, problems):
    status, out, err = run("solve", problems / "example.gms", "--order", 3)
    assert (status, err) == (0, "")
    assert "lower bound  -6.517926\n" in out
    assert "x1 = 0.258963, x2 = 0, x3 = 3" in out


def test_a_certificate_is_saved_and_verified_against_its_problem(run, tmp_path):
    status, out, _ = run("solve", MANUAL_FILE, "--json", "--certificate", "c.json")
    answer = json.loads(out)
    assert (status, answer["status"]) == (0, "optimal")
    assert answer["point"] == pytest.approx({"x1": MANUAL_X1, "x2": 0, "x3": 3}, abs=1e-7)
    assert MANUAL_MINIMUM - 1e-6 < Fraction(answer["certified_bound"]) <= MANUAL_MINIMUM
    status, out, _ = run("verify", "c.json", "--problem", MANUAL_FILE)
    assert status == 0
    assert "-2*x1 + 3*x2 - 2*x3 >= -6.51792" in out

    (tmp_path / "other.gms").write_text(MANUAL_FILE.read_text().replace("x2.up = 1", "x2.up = 2"))
    status, _, err = run("verify", "c.json", "--problem", "other.gms")
    assert status == 1
    assert "bounds differ" in err

    text = (tmp_path / "c.json").read_text()
    for broken, expected, words in (
        (text.replace('"weight":"', '"weight":"-', 1), 1, "step 1"),
        (text[:-50], 2, "cut short"),
        (text.replace('"version":4', '"version":9'), 2, "newer"),
    ):
        (tmp_path / "c.json").write_text(broken)
        status, _, err = run("verify", "c.json")
        assert status == expected
        assert words in err


@pytest.mark.parametrize(
    ("problem", "status", "name"),
    [
        (sos.Problem(MOTZKIN), 1, "no_bound"),
        (sos.Problem(x), 0, "unbounded"),
        (sos.Problem(x, x**2 <= -1), 0, "infeasible"),
    ],
    ids=["motzkin", "line", "empty"],
)
def test_json_is_strict_where_there_is_no_number(run, problem, status, name):
    problem.write_gams("p.gms")
    code, out, _ = run("solve", "p.gms", "--json", "--order", "3")
    answer = json.loads(out, parse_constant=pytest.fail)
    assert (code, answer["status"], answer["bound"], answer["gap"]) == (status, name, None, None)


def test_without_a_certificate_the_answer_is_still_printed(run, tmp_path):
    sos.Problem(x).write_gams("p.gms")
    status, out, err = run("solve", "p.gms", "--json", "--certificate", "c.json")
    assert (status, json.loads(out)["certified_bound"]) == (1, None)
    assert "no bound to certify" in err
    assert not (tmp_path / "c.json").exists()


def test_info_and_export(run, tmp_path):
    assert json.loads(run("info", MANUAL_FILE, "--order", 3, "--json")[1])["num_moments"] == 83
    assert "3 variables" in run("info", MANUAL_FILE)[1]
    assert (
        "The bound is"
        in run("export", MANUAL_FILE, "p.dat-s", "--order", 2, "--no-moment-bounds", "--no-reduce-basis")[1]
    )
    assert [line for line in (tmp_path / "p.dat-s").read_text().split("\n") if line[:1] != "*"][:2] == ["34", "10"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "absent.gms"], "absent.gms: cannot be read"),
        (["solve", "."], "cannot be read"),
        (["verify", "absent.json"], "absent.json"),
        (["solve", MANUAL_FILE, "--ordr", "2"], "did you mean '--order'"),
        (["solve", MANUAL_FILE, "--order", "0"], "order must be"),
        (["solve", MANUAL_FILE, "--order", "90", "--sparsity", "dense"], "moments"),
        (["solve", MANUAL_FILE, "--certificate", "absent/c.json"], "no such folder"),
        (["export", MANUAL_FILE, MANUAL_FILE], "already used"),
        (["plot", MANUAL_FILE, "p.png", "--kind", "landscape"], "two variables"),
    ],
)
def test_bad_input_exits_with_2(run, words, message):
    status, out, err = run(*words)
    assert (status, out) == (2, "")
    assert message in err


def test_a_file_is_written_whole_or_not_at_all(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(KeyboardInterrupt), writing(tmp_path / "kept") as stream:
        stream.write("new")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]


@pytest.mark.parametrize(("words", "unloaded"), [(["--version"], "numpy"), (["solve", MANUAL_FILE], "sympy")])
def test_the_module_runs_and_loads_only_what_it_needs(words, unloaded):
    outcome = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sossparse", *words], capture_output=True, text=True
    )
    assert outcome.returncode == 0
    assert f" {unloaded}\n" not in outcome.stderr


def test_digits_prints_a_short_proof_and_saves_the_same(run):
    status, out, _ = run("solve", MANUAL_FILE, "--digits", 3, "--certificate", "short.json")
    assert status == 0
    assert "-2*x1 + 3*x2 - 2*x3 + 6.52\n" in out
    assert sos.load_certificate("short.json").bound == Fraction(-652, 100)
    assert run("verify", "short.json", "--problem", MANUAL_FILE)[0] == 0
    assert "not a positive integer" in run("solve", MANUAL_FILE, "--digits", 0)[2]
