import pytest
import sympy as sp
from samples import LOGICAL_NL, NL, binary_nl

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
    with pytest.raises(sos.ParseError, match=r"line 19, constraint capacity: the operator round is not supported"):
        read(NL.replace("C0\nv3", "C0\no57\nv3\nn0"))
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
        ("C1\nn0", "C1\no57\nv0\nn0", "constraint C1: the operator round"),
        ("C1\nn0", "C1\no64\n2\nn1\nv1\nn2\nv0", "slopes must be numbers"),
        ("C1\nn0", "C1\n" + "o34\n" * 99 + "v0", "more than 60 deep"),
        ("C1\nn0", "C1\no74\n250\n" + "v0\n" * 249 + "v0", "20,000 relations"),
        ("C1\nn0", "C1\no99\nv0", "o99"),
        ("C1\nn0", "C1\no5\nn-2\nv0", "base is negative"),
        ("C1\nn0", "C1\no3\nv0\nn0", "divides by zero"),
        ("C1\nn0", "C1\nf0 1\nv0", "imported"),
        ("C1\nn0", "C1\nv4", "v4 is used"),
        ("C1\nn0", "C1\nnnan", "finite"),
        ("C1\nn0", "C0\nn0", "twice"),
        ("C1\nn0\n", "", "C1 is missing"),
        ("r\n1 6", "r\n5 1 4", "out of range"),
        ("r\n1 6", "r\n1 -inf", "wrong side"),
        (" 3 2 1 1 0", " 3 2 2 1 0", "O1 is missing"),
        (" 3 2 1 1 0", " 3 2 1 1 0 1", "L0 is missing"),
        (" 3 2 1 1 0", " 3000000000 2 1 1 0", "do not fit"),
        (" 0 1 0 0 0\n 5", " 0 2 0 0 0\n 5", "contradict"),
        ("k2", "k3", "J0"),
        ("g3", "b3", "at byte"),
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


@pytest.mark.parametrize("form", "bzh")
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("text", [NL, LOGICAL_NL])
def test_the_binary_forms(read, text, form, order):
    data = binary_nl(text, form, order)
    assert read(data) == read(text)
    for length in range(0, len(data), 3):
        with pytest.raises(sos.ParseError):
            read(data[:length])


@pytest.mark.parametrize("name", ["portfol_buyin", "st_miqp5"])
def test_the_binary_files_of_minlplib(problems, name):
    first, second = (sos.read(problems / "binary-nl" / f"{name}.{suffix}").solve() for suffix in ("nl", "gms"))
    assert (first.status, first.value) == ("optimal", pytest.approx(second.value, rel=1e-5))


def test_an_old_header(read):
    lines = NL.split("\n")
    lines[0], lines[4], lines[5], lines[6] = "g", " 2 2", " 0 0", " 0 1"
    assert read("\n".join(lines)) == read(NL)


def test_a_file_as_scip_writes_it(read):
    """The ranges come first, there is no k segment, and a nonlinear constraint has no J segment."""
    header = "g3 1 1 0\n 2 1 1 0 0\n 1 0\n 0 0\n 2 2 0\n 0 0 0 1\n 0 0 0 0 0\n 2 1\n 1 1\n 0 0 0 0 0\n"
    text = header + "b\n0 1 2\n3\nr\n1 0\nC0\no0\no44\nv0\no2\nv1\nn-1\nO0 0\nn3\nG0 1\n1 1\n"
    assert read(text) == sos.Problem(v1 + 3, [sp.exp(v0) <= v1], bounds={v0: (1, 2)})


def test_the_first_of_two_objectives(read):
    assert read(NL.replace(" 3 2 1 1 0", " 3 2 2 1 0").replace("d1\n", "O1 1\no39\no16\nv0\nd1\n")) == read(NL)


@pytest.mark.parametrize(
    ("lines", "values"),
    [
        ("o35 o22 v0 n0 n7 v0", (7, 0, 2)),
        ("o35 o29 v0 n0 o43 v0 n1", (1, 1, sp.log(2))),
        ("o35 o28 v0 n0 o1 o39 v0 o39 v0 n1", (1, 0, 0)),
        ("o59 3 o23 v0 n0 o24 v0 n0 o30 v0 n5", (2, 3, 1)),
        ("o60 3 v0 n2 n0", (0, 1, 1)),
        ("o74 3 v0 n2 n5", (1, 1, 0)),
        ("o75 2 v0 n0", (0, 1, 0)),
        ("o72 o28 v0 n0 o29 v0 n1 n0", (0, 0, 1)),
        ("o73 v0 o22 v0 n0", (1, 1, 0)),
        ("o70 2 o34 o24 v0 n2 o71 2 v0 n0", (1, 0, 0)),
        ("o62 n2 o59 2 o28 v0 n0 o28 v0 n1", (0, 0, 1)),
        ("o63 n1 o59 2 o28 v0 n0 o28 v0 n1", (1, 1, 0)),
        ("o64 3 n5 n-1 n1 n1 n-2 v0", (-11, 0, -1)),
    ],
)
def test_logic_and_pieces_at_three_points(read, lines, values):
    problem = read(with_objective(lines))
    assert [problem.objective.subs({v0: x, v2: 0}) for x in (-3, 0, 2)] == list(values)
    assert not problem._translation.written.formulas


def test_a_cancelled_term_restricts_the_problem_although_a_piece_has_it_too(read):
    assert read(with_objective("o54 3 v0 o2 n0 o39 v0 o35 o29 v0 n5 o39 v0 n0")).solve().value == pytest.approx(
        -2, abs=1e-5
    )


def test_logic_complementarity_and_a_set_are_certified(read):
    """v0 is at most -1 or at least 2. v1 is 0 or v0 - 2, and at least that. One of v1 and v2 is 0.

    With v1 = 0 the least value is 2.25 - 1. Otherwise it falls until v1 reaches its bound 2, where it is 1/4 - 6.
    """
    result = read(LOGICAL_NL).solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(-5.75))
    assert result.certify().value is not None and float(result.certify().bound) == pytest.approx(-5.75, abs=1e-4)


@pytest.mark.parametrize(("sides", "v0_is", "v1_is"), [(3, 5, 2), (3, -5, 0), (3, 3, 1), (1, 5, None), (2, -5, None)])
def test_complementarity_with_each_set_of_bounds(read, sides, v0_is, v1_is):
    """v1 is v0 - 2, cut off at those of its bounds that take part."""
    result = read(LOGICAL_NL.replace("5 1 2", f"5 {sides} 2").replace("0 -5 5", f"4 {v0_is}")).solve()
    assert result.status == "infeasible" if v1_is is None else result.point[v1] == pytest.approx(v1_is)
