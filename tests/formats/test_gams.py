import random
import re

import pytest
import sympy as sp
from helpers import MANUAL_FILE, random_polynomial, x, y
from samples import ORDERED_GMS

import sossparse as sos

HEAD = "Variables x, y, objvar;\nEquations e;\n"
CONVERT = """$offlisting
$ontext
e.. this is no equation;
$offtext
$eolcom #
Variables x "a label, with; marks", Y
          b  a switch
          n, cost;
Negative Variables y;  Binary Variable B;  Integer Variables n;
Equations e1, e2, unused;
e1.. -x**2 + POWER(x - y, 3)/4 + sqr(2*b)   # a comment
* a comment inside
     =e= 2*Cost - n;
e2.. x*-y =L= 1.5e+1;  unused.. x =g= 100;
x.lo = -inf; x.up = 2/3; x.l = 0.5; e1.m = 1; n.fx = 1;  * a trailing comment
Model m / e1, e2 /;  m.limrow = 0;  Option optcr = 0;
$if NOT '%gams.u1%' == '' $include '%gams.u1%'
$if not set MINLP $set MINLP MINLP
Solve m maximizing cost using %MINLP%;
Display x.l"""


def test_the_dialect_of_gams_convert(read):
    problem = read(CONVERT)
    x, y, b, n = problem.variables
    assert [str(variable) for variable in problem.variables] == ["x", "Y", "b", "n"]
    assert problem.sense == "max"
    assert problem.objective == sp.expand((-(x**2) + (x - y) ** 3 / 4 + 4 * b**2 + n) / 2)
    assert set(problem.inequalities) == {15 + x * y, sp.Rational(2, 3) - x, -y, n - 1, 1 - n}
    assert set(problem.equalities) == {b**2 - b, n**2 - n}


def test_the_dialect_of_the_manual(read):
    assert read(HEAD + "e.. x^2 - 3*x*y - objvar =E= 1;") == sos.Problem(x**2 - 3 * x * y - 1)


@pytest.mark.parametrize(
    "rest", ["e.. x =E= objvar; objvar.lo = 0;", "e.. x =L= objvar;", "e.. x =E= objvar*y + objvar;"]
)
def test_the_objective_variable_stays_unless_removing_it_is_exact(read, rest):
    assert read(HEAD + rest).objective == sp.Symbol("objvar")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(read, encoding, newline):
    text = "* modèle \x85 x.lo = 9;\n" + MANUAL_FILE.read_text().rstrip().replace("  ", "\t")
    assert read(text.replace("\n", newline).encode(encoding)) == sos.read(MANUAL_FILE)


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("e.. objvar =E= 1 +\n gamma(x + 1);", r"model.gms, line 4, equation e: the term gamma\(x\+1\)"),
        ("Scalar a;", "line 3.*a scalar needs a name and its value"),
        ("Scalar a / 1 /, a / 2 /;", "declared twice"),
        ("Scalar a / x /;", "one number"),
        ("e.. objvar =E= x/(1 - 1);", "divides by zero"),
        ("e.. objvar =E= x**12345.678;", r"x\*\*12345.678.*exponent"),
        ("e.. objvar =E= (-2)**x;", "base is negative"),
        ("e.. objvar =E= w;", "'w' is not a declared variable"),
        ("e.. objvar =E= (x;", "never closed"),
        ("e.. objvar =E= x y;", "operator"),
        ("e.. objvar =E= x + 1", "cut short"),
        ("e.. objvar =E= x; e.. y =E= 1;", "twice"),
        ("e.. objvar =X= x;", "=X="),
        ("", "never defined"),
        ("Parameter p /3/;", "line 3.*parameters"),
        ("Variables w(i);", "sets"),
        ("SOS1 Variables x; e.. objvar =E= x;", "sos1"),
        ("$include other.gms", "never followed"),
        ("$call touch made", r"\$call"),
        ("$if not set a $include other.gms", "never followed"),
        ("$ontext\nx.lo = 1;", "offtext"),
        ("e.. objvar =E= x; Option a = 1\nx.lo = 1;", "semicolon"),
        ("e.. objvar =E= x; x.l = 1\nx.lo = 1;", "semicolon"),
        ("Positive Variables x\ny.lo = 1;", "semicolon"),
        ("e.. objvar =E= x; x.lo = 1,5;", "unexpected ','"),
        ("e.. objvar =E= x; Model m /all/; Solve m using nlp min objvar; x.lo = 1;", "after the Solve"),
    ],
)
def test_what_cannot_be_read_is_named(read, rest, words):
    with pytest.raises(sos.ParseError, match=words):
        read(HEAD + rest)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("(" * 100_000 + "x" + ")" * 100_000, "100,000 parentheses"),
        ("x**1000000000", "degree"),
        ("1e999999999*x", "digits"),
        ("((10**1000)**1000)*x", "digits"),
        ("(x + y + objvar + 1)**1900", "terms"),
    ],
    ids=["nesting", "exponent", "number", "power", "expansion"],
)
def test_limits(read, expression, words):
    with pytest.raises(sos.TooLargeError, match=f"line 3.*{words}"):
        read(HEAD + f"e.. objvar =E= {expression};")


@pytest.mark.parametrize("seed", range(20))
def test_reading_what_was_written_gives_the_same_problem(tmp_path, seed):
    generator, variables = random.Random(seed), sp.symbols("objvar e1 m x2 x10 lambda")

    def polynomial():
        return random_polynomial(generator, variables, 4, 12) * generator.choice([sp.Rational(1, 3), 0.1, 1e-30, 7])

    bounds = {v: (generator.choice([None, -2.5, 0]), generator.choice([None, sp.Rational(22, 7)])) for v in variables}
    constraints = [polynomial() >= 1, sp.Eq(polynomial(), 0), polynomial() <= 0]
    problem = sos.Problem(polynomial(), constraints, bounds=bounds, sense=generator.choice(["min", "max"]))
    problem.write_gams(tmp_path / "p.gms")
    assert sos.read(tmp_path / "p.gms") == problem


def test_names_that_gams_forbids_are_changed_and_stay_distinct(tmp_path):
    names = ["a[0]", "A_0", "x;\n$call touch made", "inf", "α"]  # noqa: RUF001
    sos.Problem(sp.Add(*((k + 1) * sp.Symbol(name) for k, name in enumerate(names)))).write_gams(tmp_path / "p.gms")
    assert sorted(sos.read(tmp_path / "p.gms").objective.as_coefficients_dict().values()) == [1, 2, 3, 4, 5]


@pytest.mark.slow
def test_a_sample_of_the_public_models_is_read(problems):
    """benchmarks/corpus.py reads them all."""
    folders = ("globallib", "binary", "integer", "large", "small", "medium", "algebraic", "sparsepop", "not-polynomial")
    folders += ("elementary",)
    paths = sorted(path for folder in folders for path in (problems / folder).glob("*.gms"))
    assert len(paths) > 100
    for path in paths[::4]:
        assert sos.read(path).variables


@pytest.mark.parametrize(
    ("equation", "count"),
    [
        ("-(sqr(x - 1) + power(x - y, 4)*3/2) + objvar =E= 5", 2),
        ("2*objvar =E= 7 + (x + y)**2", 1),
        ("objvar =E= sqr(x) - sqr(y)", 0),
        ("objvar =E= sqr(x) + y", 0),
        ("objvar =E= y*sqr(x)", 0),
    ],
)
def test_an_objective_written_as_squares_is_noticed(read, equation, count):
    assert len(read(f"{HEAD}e.. {equation};")._statement.squares) == count


def test_the_writer_avoids_reserved_words_and_allows_long_numbers(tmp_path):
    names = ["card", "diag", "EQ", "file", "le", "ne", "ord", "sameas", "xor"]
    problem = sos.Problem(sp.Add(*map(sp.Symbol, names)))
    problem.write_gams(tmp_path / "p.gms")
    assert {*map(str.lower, names), "offdigit"}.isdisjoint(re.findall(r"\w+", (tmp_path / "p.gms").read_text().lower()))
    for number in (10**20 + 1, 0.12345678901234568, sp.Rational(1, 3**40)):
        sos.Problem(number * x).write_gams(tmp_path / "p.gms")
        assert (tmp_path / "p.gms").read_text().startswith("$offdigit\n")
        assert sos.read(tmp_path / "p.gms") == sos.Problem(number * x)


def test_ordered_sets_and_semicontinuous_variables(read):
    """The best single u gives 4, the best neighbours among the w 4.5, and s alone 6.75."""
    result = read(ORDERED_GMS).solve()
    at = {str(name): value for name, value in result.point.items() if abs(value) > 1e-9}
    assert at == pytest.approx({"u[b]": 2, "w[3]": 1, "w[4]": 1, "s": 4.5}) and result.status == "optimal"
    assert float(result.certify().bound) == pytest.approx(15.25, abs=1e-4)
    assert read(ORDERED_GMS.replace("4.5;", "1.9;")).solve().value == pytest.approx(8.5)
    assert read(ORDERED_GMS.replace("4.5;", "1.9;").replace("mip", "rmip")).solve().value == pytest.approx(
        9 + 8.5 + 2.85
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("u('a')", "u(i)", "quoted label"),
        ("u('a')", "u('d')", "not a declared variable"),
        ("Semicont", "SOS1", "without an index"),
        ("s.lo = 2", "s.lo = -2", "0 <= .lo"),
        ("1*4", "1*999999999", "200,000"),
        ("maximizing z;", "maximizing z; u.up(i) = 1;", "after the Solve"),
    ],
)
def test_what_is_wrong_with_a_set_is_named(read, old, new, words):
    with pytest.raises(sos.ParseError, match=words):
        read(ORDERED_GMS.replace(old, new))
