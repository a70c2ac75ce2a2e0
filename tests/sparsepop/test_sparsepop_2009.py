"""The sessions and parameters of SparsePOP's manual of 2009, and of version 3."""

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from helpers import x, y

import sossparse as sos
from sossparse.sparsepop import SDPrelaxationMex, loadMat, readGMS, sparsePOP, toProblem

QUIET = {"printLevel": [0, 0]}
# The manual's example1 has its minimum where x2 = 0, x3 = 7/2 and 6 x1^2 - 17 x1 + 27/4 = 0.
X1 = (17 - 127**0.5) / 12
MINIMUM = -2 * X1 - 7
x1, x2, x3 = sp.symbols("x1:4")
EXAMPLE = sos.Problem(
    -2 * x1 + 3 * x2 - 2 * x3,
    [
        6 * x1**2 + 3 * x2**2 - 2 * x2 * x3 + 3 * x3**2 - 17 * x1 + 8 * x2 - 14 * x3 >= -19,
        x1 + 2 * x2 + x3 <= 5,
        sp.Eq(5 * x2 + 2 * x3, 7),
    ],
    bounds={x1: (0, 2), x2: (0, 1)},
)


def struct(supports, coef, **fields):
    return {"typeCone": 1, "dimVar": len(supports[0]), "supports": supports, "coef": coef, **fields}


@pytest.fixture
def written(tmp_path):
    def written(problem):
        problem.write_gams(tmp_path / "p.gms")
        return tmp_path / "p.gms"

    return written


def test_each_way_to_call_it_gives_the_sample_run(written, capsys):
    path, param = written(EXAMPLE), {"relaxOrder": 3}
    data = readGMS(path)
    for arguments in ((str(path), param), ("example1", param), (*data, param)):
        filled, bound, POP, times, solver, SDP = sparsePOP(*arguments)
        assert (bound, POP.objValue) == pytest.approx((MINIMUM, MINIMUM), abs=1e-6)
        assert POP.xVect == pytest.approx([X1, 0, 3.5], abs=1e-7)
        # The 83 moments up to degree 6 are the manual's. The equality has a multiple for each monomial up to degree 5.
        assert (SDP.rowSizeA, SDP.noOfFRvariables, solver.numerr, filled.SDPsolver) == (83, 56, 0, "sedumi")
        assert times.total == times.Total >= times.readData + times.conversion + times.SDPsolver
        report = " ".join(capsys.readouterr().out.split())
        fields = """Problem File Name, relaxOrder = 3, sparseSW = 1, size of A = [83, no of nonzeros in A,
            no of LP variables, no of FR variables, no of SDP blocks, max size SDP block, ave size SDP block,
            SeDuMi.pars.eps, SDPsolverInfo.numerr = 0, SDPsolverInfo.pinf = 0, SDPsolverInfo.dinf = 0,
            SDPobjValue = -7.95509, POP.objValue = -7.95509, relative obj error, POP.absError, POP.scaledError,
            elapsedTime.readData, elapsedTime.conversion, elapsedTime.SeDuMi, elapsedTime.total,
            POP.xVect = 1:+4.77547"""
        assert [field for field in fields.split(",") if field.strip() not in report] == []
    assert sparsePOP(path)[0].relaxOrder == sparsePOP(*data)[0].relaxOrder == 1
    capsys.readouterr()
    assert SDPrelaxationMex(param, *data)[1] == pytest.approx(MINIMUM, abs=1e-6)
    assert capsys.readouterr().out == ""


def test_the_call_of_2005_takes_keywords_and_later_names(written, capsys):
    objPoly, ineqPolySys, lbd, ubd = readGMS(written(EXAMPLE))
    param = {"SDPsolverOutFile": 0, "SDPsolverSW": 0}
    outputs = sparsePOP(objPoly=objPoly, param=param, ineqPolySys=ineqPolySys, lbd=lbd, ubd=ubd)
    assert (outputs[1], capsys.readouterr().out) == (None, "")
    with pytest.raises(TypeError, match="fileName, param"):
        sparsePOP("example1", {}, 3)


@pytest.mark.parametrize("method", ["active-set", "trust-region-reflective", "interior-point", "lsqnonlin"])
def test_the_refined_solution(method, capsys):
    POP = sparsePOP("example1", {"relaxOrder": 3, "POPsolver": method})[2]
    assert POP.xVectL == pytest.approx([X1, 0, 3.5], abs=1e-9)
    assert (POP.objValueL, POP.absErrorL, POP.scaledErrorL) == pytest.approx((MINIMUM, 0, 0), abs=1e-9)
    report = " ".join(capsys.readouterr().out.split())
    assert all(field in report for field in ("exitflag = 1", "iterations", "POP.objValueL = -7.95509", "POP.xVectL ="))


@pytest.mark.parametrize(
    ("call", "param", "minimum", "first"),
    [
        ("Rosenbrock(60,-1)", {}, 1, -1),
        ("RosenbrockLS(60, 1)", {}, 1, 1),
        ("Rosenbrock(40,0)", {"perturbation": 1e-4}, 1, -1),
        ("BroydenTri(20)", {"SDPsolver": "sdpa"}, 0, None),
    ],
)
def test_the_manuals_example_functions(call, param, minimum, first):
    _, bound, POP, *_ = sparsePOP(call, {"relaxOrder": 2, **param, **QUIET})
    assert minimum - 1e-5 < bound <= minimum <= POP.objValue < minimum + 1e-6
    assert first is None or POP.xVect[0] == pytest.approx(first, abs=1e-4)


@pytest.mark.parametrize(
    "call", ["Rosenbrock(open('made','w'),0)", "Rosenbrock(4)", "Rosenbrock(1,0)", "mine(3)", "mine"]
)
def test_other_functions_are_never_run(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sos.ParseError, match=r"whole numbers|never run"):
        sparsePOP(call)
    assert not list(tmp_path.iterdir())


def test_a_users_own_function_is_not_taken_for_the_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Rosenbrock.m").touch()
    with pytest.raises(sos.ParseError, match="never run"):
        sparsePOP("Rosenbrock(4,0)")


@pytest.mark.slow
def test_every_file_of_the_generators_loads_and_solves(problems):
    paths = sorted((problems / "sparsepop-mat").glob("*.mat"))
    assert len(paths) >= 6
    for path in paths:
        result = toProblem(*loadMat(path)).solve()
        if path.stem == "genBMIEP":
            # The matrix that multiplies the objective's variable is negative definite.
            (a, b), (_, c) = loadMat(path)[1][0].coef[[5]].toarray().reshape(2, 2)
            assert a < 0 < a * c - b**2 and result.status == "unbounded"
            continue
        _, bound, POP, *_ = sparsePOP(path, {"relaxOrder": 3, **QUIET})
        assert result.status == "optimal" and result.certify().verify()
        assert (bound, POP.objValue) == pytest.approx((result.value,) * 2, abs=1e-4, rel=1e-6)
    for name, call in (("RosenbrockLS", "(4,0)"), ("BroydenTriLS", "(4)")):
        path = problems / "sparsepop-mat" / f"{name}.mat"
        sizes = [sparsePOP(source, {"SDPsolverSW": 0, **QUIET})[5] for source in (path, name + call)]
        assert sizes[0] == sizes[1]


def test_least_squares_matrices_and_vectors():
    residuals = [struct([[1, 0], [0, 0]], [1, -3]), struct([[0, 2], [1, 0]], [1, -1])]
    rows = scipy.sparse.csc_array([[1.0, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0]])
    disc = struct([[0, 0], [1, 0], [0, 1]], rows, typeCone=3, sizeCone=2)
    pair = struct([[1, 0], [0, 1]], [[1, 0], [0, 2]], sizeCone=2)
    constraints = [sos.psd([[1 + x1, x2], [x2, 1 - x1]]), x1, 2 * x2]
    assert toProblem(residuals, [disc, pair]) == sos.Problem((x1 - 3) ** 2 + (x2**2 - x1) ** 2, constraints)
    assert toProblem(residuals[:1]).objective == x1 - 3
    with pytest.raises(sos.ModelError, match="symmetric"):
        toProblem(residuals, disc | {"coef": np.arange(12).reshape(3, 4)})
    with pytest.raises(sos.ModelError, match="9 columns"):
        toProblem(residuals, disc | {"sizeCone": 3})


def test_error_bounds_are_the_smallest_balls(written):
    """x^2 + 4 y^2 <= 4 is an ellipse with the half axes 2 and 1, here about (5, -1)."""
    path = written(sos.Problem((x - 5) ** 2 + 4 * (y + 1) ** 2))
    POP = sparsePOP(path, {"errorBdIdx": [[1], 2, "a"], "fValueUbd": 4, **QUIET})[2]
    assert POP.xCenter == pytest.approx(np.array([[5, 0], [0, -1], [5, -1]]), abs=1e-2)
    assert POP.zeta == pytest.approx([4, 1, 4], rel=1e-2) and (POP.zeta >= [4, 1, 4]).all()
    POP = sparsePOP(path, {"errorBdIdx": [1, 2], **QUIET})[2]
    assert POP.xCenter.shape == (1, 2) and POP.zeta[0] < 1e-5


@pytest.mark.slow
def test_an_error_bound_holds_all_minimizers():
    """They differ only in the sign of x1, and the centre moves from one of them to the middle."""
    POP = sparsePOP("Rosenbrock(30,0)", {"errorBdIdx": [[1], range(2, 31)], **QUIET})[2]
    assert 1 <= POP.zeta[0] < 1.02 and abs(POP.xCenter[0, 0]) < 1e-2
    assert ((POP.xCenter[1, 1:] - 1) ** 2).sum() <= POP.zeta[1] < 1e-3


def test_no_error_bound_on_an_unbounded_set(written):
    assert sparsePOP(written(sos.Problem((x - y) ** 2)), {"errorBdIdx": "a", **QUIET})[2].zeta[0] == np.inf


@pytest.mark.parametrize("sign", [1, -1])
def test_eqTolerance_gives_way_to_both_sides(written, sign):
    path = written(sos.Problem(x, [sp.Eq(sign * (x**2 + y**2 - 1), 0)]))
    _, bound, POP, *_ = sparsePOP(path, {"eqTolerance": 0.21, "boundSW": 0, **QUIET})
    assert (bound, POP.objValue) == pytest.approx((-1.1, -1))


def test_a_file_that_maximizes_is_negated(written):
    _, bound, POP, *_ = sparsePOP(written(sos.Problem(3 - x**2, sense="max")), QUIET)
    assert (bound, POP.objValue) == pytest.approx((-3, -3))


def test_every_parameter_and_value_is_taken_and_can_be_given_back():
    param = {"boundSW": 2, "sparseSW": 2, "reduceMomentMatSW": 2, "multiCliquesFactor": "objPoly.dimVar", "mex": 0}
    param |= {"symbolicMath": 0, "reduceAMatSW": 0, "reduceEqualitiesSW": 2, "elimFrSW": 0, "aggressiveSW": 1}
    param |= {"SDPsolver": "sdpa", "SDPsolverEpsilon": 1e-9, "sdpaDataFile": " ", "POPsolver": [], "printFileName": 0}
    filled, bound, *_ = sparsePOP("example1", {"relaxOrder": 3, **param})
    assert (filled.multiCliquesFactor, bound) == (3, pytest.approx(MINIMUM, abs=1e-7))
    filled.SDPsolverSW = 0
    assert sparsePOP("example1", filled)[1] is None


def test_where_the_report_goes(tmp_path, capsys):
    for _ in range(2):
        sparsePOP("example1", {"printFileName": str(tmp_path / "result.out"), "printLevel": np.array([1, 2])})
    assert (tmp_path / "result.out").read_text().count("POP.xVect") == 2
    screen = capsys.readouterr().out
    assert "SDPobjValue" in screen and "POP.xVect" not in screen


@pytest.mark.parametrize(
    "param",
    [
        {"SDPsolver": "sedumy"},
        {"POPsolver": 1},
        {"printLevel": [3, 0]},
        {"errorBdIdx": [0]},
        {"errorBdIdx": [[1], [4]]},
        {"fValueUbd": "low"},
        {"SDPsolverEpsilon": 0},
    ],
)
def test_bad_values_are_named(param):
    with pytest.raises(sos.ModelError, match=f"param.{next(iter(param))}"):
        sparsePOP("example1", param)
