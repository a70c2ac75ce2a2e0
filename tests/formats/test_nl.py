import pytest
import sympy as sp
from samples import NL

import sossparse as sos

v0, v1, v2 = sp.symbols("v:3")


@pytest.fixture
def file_name():
    return "model.nl"


def with_objective(lines):
    start, end = NL.index("O0 0"), NL.index("d1\n")
    return NL[:start] + "O0 0\n" + "".join(line.replace("_", " ") + "\n" for line in lines.split()) + NL[end:]


def test_every_kind_of_segment(read):
    v2 = sp.Symbol("v2", integer=True)
    constraints = [2 * v0 + v1**2 + v2 <= 6, v0 + v1 >= 0, v0 + v1 <= 2]
    expected = sos.Problem((v0 - 2) ** 2 + (v1 - 1) ** 2 - v2, constraints, bounds={v1: (-10, None), v2: (0, 2)})
    assert read(NL) == read(NL, "no-suffix") == expected
    assert read(NL)._statement.levels == {0: 1, 1: -1.5}


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("o3 v0 o16 v1", -v0 / v1),
        ("o5 v0 n0.6666666666666666", v0 ** sp.Rational(2, 3)),
        ("o76 v0 n-2", v0**-2),
        ("o39 o15 v1", sp.sqrt(sp.Abs(v1))),
        ("o12 3 v0 v1 n1", sp.Max(v0, v1, 1)),
        ("o11 2 v0 v3", sp.Min(v0, 2 * v0 + v1**2)),
        ("o6 v0 v1", sp.Max(v0 - v1, 0)),
        ("o2 o44 n1 o1 v3 v3", 0),
        ("o2 o43 n2 v0", sp.log(2) * v0),
        ("o44 o41 v0", sp.exp(sp.sin(v0))),
        ("o42 v0", sp.log(v0) / sp.log(10)),
        ("o53 v0", sp.pi / 2 - sp.asin(v0)),
    ],
)
def test_operators(read, lines, expected):
    difference = read(with_objective(lines)).objective - (expected - v2)
    assert abs(difference.subs({v0: 2, v1: -3, v2: 1})) < 1e-14


def test_names_and_their_files(read, tmp_path):
    (tmp_path / "model.col").write_text("flow['a b']\r\ny\r\nk\r\n")
    (tmp_path / "model.row").write_text("capacity\nband\ncost\n")
    assert list(map(str, read(NL).variables)) == ["flow['a b']", "y", "k"]
    with pytest.raises(sos.ParseError, match=r"line 19, constraint capacity: the operator floor is not supported"):
        read(NL.replace("C0\nv3", "C0\no13\nv3"))
    (tmp_path / "model.col").write_text("x\ny\n")
    with pytest.raises(sos.ParseError, match="out of date"):
        read(NL)


def test_a_term_restricts_the_problem_only_if_its_defined_variable_is_used(read):
    text = NL.replace(" 0 1 0 0 0\nS0", " 0 3 0 0 0\nS0").replace("C0\n", "V4 0 0\no39\no16\nv0\nV5 0 0\nv4\nC0\n")
    assert read(text).solve().point[v0] == pytest.approx(1.5)
    assert read(text.replace("C1\nn0", "C1\no2\nn0\nv5")).solve().point[v0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("C1\nn0", "C1\no13\nv0", "constraint C1: the operator floor"),
        ("C1\nn0", "C1\no35\nv0", "ifthen.*Min, Max"),
        ("C1\nn0", "C1\no99\nv0", "o99"),
        ("C1\nn0", "C1\no5\nn-2\nv0", "base is negative"),
        ("C1\nn0", "C1\no3\nv0\nn0", "divides by zero"),
        ("C1\nn0", "C1\nf0 1\nv0", "imported"),
        ("C1\nn0", "C1\nv4", "v4 is used"),
        ("C1\nn0", "C1\nnnan", "finite"),
        ("C1\nn0", "C0\nn0", "twice"),
        ("C1\nn0\n", "", "C1 is missing"),
        ("priority", "sosno", "special ordered"),
        ("r\n1 6", "r\n5 1 2", "complementarity"),
        ("r\n1 6", "r\n1 -inf", "wrong side"),
        (" 3 2 1 1 0", " 3 2 2 1 0", "2 objectives"),
        (" 3 2 1 1 0", " 3 2 1 1 0 1", "logical"),
        (" 3 2 1 1 0", " 3000000000 2 1 1 0", "do not fit"),
        (" 0 1 0 0 0\n 5", " 0 2 0 0 0\n 5", "contradict"),
        ("k2", "k3", "J0"),
        ("g3", "b3", "binary .nl"),
    ],
)
def test_what_cannot_be_read_is_named(read, old, new, words):
    assert old in NL
    with pytest.raises(sos.ParseError, match=words):
        read(NL.replace(old, new))


def test_a_file_cut_at_any_line_is_refused(read):
    lines = NL.splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises(sos.ParseError):
            read("".join(lines[:count]))


def test_deep_sums_are_read_and_absurd_ones_refused(read):
    assert read(with_objective("o0 v0 " * 30_000 + "v1")).objective == 30_000 * v0 + v1 - v2
    with pytest.raises(sos.TooLargeError, match=r"the objective.*terms"):
        read(with_objective("o5 o54 4 v0 v1 v2 n1 n1900"))
    with pytest.raises(sos.TooLargeError, match="digits"):
        read(with_objective("n1e99999"))
