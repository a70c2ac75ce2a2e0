"""Files at the edges of their formats. The public ones are in the folder `edges` of the test problems."""

import pytest
from samples import NL

import sossparse as sos
from sossparse._cli.main import main


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("power_fixed_exponent.nl", -8),
        ("atmost.nl", 1),
        ("sos2_eps.gms", -1),
        ("v1_solved.mat", 200),
        ("logical_index.m", 1200),
        ("minimazing.gms", 0),
        ("offdigit_semicolon.gms", 0),
        ("scip_written.nl", -1),
        ("logistic.nl", 0.11920292202211755),
    ],
)
def test_a_public_file_has_its_optimum(problems, name, optimum):
    result = sos.read(problems / "edges" / name).solve()
    assert result.status == "optimal" and result.value == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize(("proof", "model"), [("dup_terms.json", "dup.gms"), ("strict_point.json", "strict.nl")])
def test_a_public_certificate_of_another_problem(problems, proof, model):
    assert main(["verify", str(problems / "edges" / proof), "--problem", str(problems / "edges" / model)]) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\\ a diet\nMaximize\n profit: 3 x + y\nSubject To\n x + y <= 4\nEnd\n", "LP format.*SCIP"),
        ("max: 3 x + y;\nx + y <= 4;\n", "LP format"),
        ("* a diet\nNAME diet\nROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n", "MPS format.*SCIP"),
        ('<?xml version="1.0"?>\n<osil xmlns="os.optimizationservices.org"></osil>', "OSiL format.*SCIP"),
        ("; a test\n(set-logic QF_NRA)\n(assert (> x 0))\n", "SMT-LIB format.*prove"),
        ("Set i /1*3/; Variables x(i), z; Equations e(i); e(i).. x(i) =G= 1;", "scalar GAMS.*nlp=convert"),
        ("Set i /1*3/; Variables x(i), z; Equation e; e.. z =E= sum(i, x(i));", "scalar GAMS.*nlp=convert"),
        ("Set i /1*3/; Parameter c(i) /1 2/;", "scalar GAMS.*nlp=convert"),
    ],
)
def test_another_format_is_named_with_a_way_to_convert_it(read, text, words):
    with pytest.raises(sos.ParseError, match=words):
        read(text, "model.txt")


CASE = """mpc.version = '2'; mpc.baseMVA = 100;
mpc.bus = [1 3 30 0 0 0 1 1 0 230 1 1.1 .9];
mpc.gen = [1 0 0 90 -90 1 100 1 90 0; 1 0 0 90 -90 1 100 1 90 0];
mpc.branch = [];
mpc.gencost = [2 0 0 2 7 0; 2 0 0 2 9 0];
"""


@pytest.mark.parametrize(
    ("change", "price"),
    [
        ("mpc.gencost([false, true], 5) = 3;", 3),
        ("mpc.gencost([true; true], 5) = 11;", 11),
        ("mask = [true; true]; mask(2) = false; mpc.gencost(mask, 5) = 20;", 9),
        ("mpc.gencost([true, 1], 5) = 20;", 9),
    ],
)
def test_a_logical_index_selects_rows(read, change, price):
    assert read(CASE + change, "case.m").solve().value == pytest.approx(30 * price)


def test_the_duals_of_bounds_are_in_the_solution_file(tmp_path):
    """Minimize 2 x - 5 y + w, with x >= 1, y <= 3 and 0 <= w - x. Raising the first bound costs 3."""
    header = "g3 1 1 0\n3 1 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n2 3\n0 0\n0 0 0 0 0\n"
    rest = "C0\nn0\nO0 0\nn0\nr\n2 0\nb\n2 1\n1 3\n2 -9\nJ0 2\n0 -1\n2 1\nG0 3\n0 2\n1 -5\n2 1\n"
    (tmp_path / "model.nl").write_text(header + rest)
    assert main([str(tmp_path / "model.nl"), "-AMPL"]) == 0
    _, lower, upper = (part.split() for part in (tmp_path / "model.sol").read_text().split("\nsuffix "))
    assert lower[:7] == ["4", "1", "13", "0", "0", "ipopt_zL_out", "0"] and float(lower[7]) == pytest.approx(3)
    assert upper[5:7] == ["ipopt_zU_out", "1"] and float(upper[7]) == pytest.approx(-5)


def test_nested_equivalences_grow_linearly(read):
    def size(depth):
        problem = read(NL.replace("C1\nn0", "C1\n" + "o73\nv0\n" * depth + "v0"), "model.nl")
        return sum(map(len, problem._statement.polynomials()))

    assert size(24) < 2.5 * size(12)


def test_a_name_that_coqc_refuses_gets_a_warning(tmp_path, capsys):
    for name, is_refused in (("a-b.v", True), ("2nd.v", True), ("Proof.txt", True), ("Proof_2.v", False)):
        assert main(["prove", "x^2 >= 0", "--rocq", str(tmp_path / name)]) == 0
        printed = capsys.readouterr()
        assert ("coqc refuses" in printed.err) == is_refused == ("`coqc` checks it" not in printed.out)
