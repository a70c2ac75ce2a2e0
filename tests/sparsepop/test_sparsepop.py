import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sympy as sp
from helpers import MANUAL_FILE, MANUAL_MINIMUM, MANUAL_X1, x, y, z

import sossparse as sos
from sossparse.sparsepop import loadMat, printSolution, readGMS, sparsePOP, toProblem

SQUARE = {"typeCone": 1, "dimVar": 2, "degree": 2, "noTerms": 2, "supports": [[2, 0], [0, 1]], "coef": [1, -0.1]}
w = sp.Symbol("w")


@pytest.fixture
def solve(tmp_path):
    """The outputs by name, for a SymPy problem or for the manual's."""

    def solve(problem=None, **param):
        if problem:
            problem.write_gams(tmp_path / "p.gms")
        outputs = sparsePOP({"SeDuMiOutFile": 0, **param}, *readGMS(tmp_path / "p.gms" if problem else MANUAL_FILE))
        return type("Outputs", (), dict(zip(("param", "bound", "POP", "cpuTime", "solver", "SDP"), outputs)))

    return solve


def test_the_manuals_sample_run(capsys):
    outputs = sparsePOP({"relaxOrder": 3}, *readGMS(MANUAL_FILE, 1))
    _, bound, POP, _, solver, SDP = outputs
    assert bound == pytest.approx(MANUAL_MINIMUM, abs=1e-6)
    assert POP.xVect == pytest.approx([MANUAL_X1, 0, 3], abs=1e-7)
    assert -1e-9 < POP.absError <= POP.scaledError <= 0
    assert solver == {"numerr": 0, "pinf": 0, "dinf": 0}
    assert (SDP.rowSizeA, SDP.colSizeA, SDP.noOfLPvariables, SDP.SDPblock) == (83, 1460, 160, [20] + [10] * 9)
    assert "primal" in capsys.readouterr().out
    printSolution(1, 2, "example.gms", *outputs)
    report = " ".join(capsys.readouterr().out.split())
    fields = """Problem File Name = example.gms, boundSW = 1, complementaritySW = 0, detailedInfFile = 0,
        eqTolerance = 0.00e+00, multiCliquesFactor = 1.00e+00, perturbation = 0.00e+00, reduceMomentMatSW = 1,
        relaxOrder = 3, scalingSW = 1, sdpaDataFile =, SeDuMiSW = 1, SeDuMiOutFile = 1, sparseSW = 1, size of A = [83,
        no nonzeros in A, no of LP variables = 160, no of SDP blocks = 10, max size SDP block = 20,
        ave.size SDP block = 1.10e+01, SeDuMiInfo.numerr = 0, SeDuMiInfo.pinf = 0, SeDuMiInfo.dinf = 0,
        SDPobjValue = -6.51792, POPobjValue = -6.51792, relative obj error, POP.absError, POP.scaledError,
        cpuTime.conversion, cpuTime.SeDuMi, cpuTime.total, POP.xVect = 1:+2.58963"""
    assert [field for field in fields.split(",") if field.strip() not in report] == []
    lengths = []
    for level in range(3):
        printSolution(stream := io.StringIO(), level, "example.gms", *outputs)
        lengths.append(len(stream.getvalue()))
    assert 0 == lengths[0] < lengths[1] < lengths[2]


def test_relaxOrder(solve):
    assert (solve().param.relaxOrder, solve().SDP.rowSizeA, solve(relaxOrder=2.0).SDP.rowSizeA) == (1, 9, 34)


def test_sparseSW(solve):
    chain = sos.Problem((x - y) ** 2 + (y - z) ** 2 + (z - 1) ** 2 + x)
    assert (solve(chain).SDP.SDPblock, solve(chain, sparseSW=0).SDP.SDPblock) == ([3, 3], [4])


def test_multiCliquesFactor(solve):
    star = sos.Problem(x * (y + z + w), [1 - x**2 >= 0])
    largest = [
        max(solve(star, relaxOrder=3, multiCliquesFactor=f, reduceMomentMatSW=0, SeDuMiSW=0).SDP.SDPblock)
        for f in (0, 4)
    ]
    # Order 3 on two variables, against degree 2 on all four.
    assert largest == [10, 15]


def test_scalingSW(solve, tmp_path):
    costs = []
    for switch in (0, 1):
        solve(
            sos.Problem(1000 * x, bounds={x: (0, 50)}), scalingSW=switch, sdpaDataFile=tmp_path / "p.dat-s", SeDuMiSW=0
        )
        lines = [line for line in (tmp_path / "p.dat-s").read_text().split("\n") if not line.startswith("*")]
        costs.append(max(map(float, lines[3].split())))
    assert costs[0] == 1000
    assert 0.5 <= costs[1] <= 2


def test_boundSW(solve):
    concave = sos.Problem(-(x**2), bounds={x: (0, 1)})
    assert solve(concave).bound == pytest.approx(-1)
    unbounded = solve(concave, boundSW=0)
    assert (unbounded.bound, unbounded.solver.pinf) == (-np.inf, 1)


def test_eqTolerance(solve):
    circle = sos.Problem(x, [sp.Eq(x**2 + y**2, 1)])
    loose = solve(circle, eqTolerance=0.21, boundSW=0)
    assert (solve(circle).bound, loose.bound, loose.POP.objValue) == pytest.approx((-1, -1.1, -1))


def test_perturbation(solve):
    # All of [0, 1] is optimal; a term with a positive coefficient prefers 0.
    flat = sos.Problem((y - 1) ** 2, bounds={x: (0, 1)})
    plain, tilted = solve(flat), solve(flat, perturbation=1e-2)
    assert tilted.POP.xVect[0] < 1e-3 < plain.POP.xVect[0]
    assert -1e-6 <= tilted.bound <= 0
    assert list(solve(flat, perturbation=1e-2).POP.xVect) == list(tilted.POP.xVect)


def test_seed(solve, tmp_path):
    texts = []
    for seed in (1, 1, 2):
        solve(perturbation=1e-3, seed=seed, detailedInfFile=tmp_path / "d.out", SeDuMiSW=0)
        texts.append((tmp_path / "d.out").read_text())
    assert texts[0] == texts[1] != texts[2]


def test_reduceMomentMatSW(solve):
    thin = sos.Problem(1 + x + x**2 + x**2 * y**2)
    assert (solve(thin).SDP.SDPblock, solve(thin, reduceMomentMatSW=0).SDP.SDPblock) == ([3], [6])


@pytest.mark.parametrize(
    ("name", "equalities", "moments", "minimum"),
    [
        ("complementaritySW", [x * y], 8, -1),
        ("binarySW", [x**2 - x, y**2 - y], 3, -2),
        ("SquareOneSW", [x**2 - 1, y**2 - 1], 3, -2),
    ],
)
def test_the_switches_that_identify_moments(solve, name, equalities, moments, minimum):
    problem = sos.Problem(
        x**2 + y**2 - 2 * x - 2 * y, [x + y <= 3, *(sp.Eq(h, 0) for h in equalities)], bounds={x: (-2, 2), y: (-2, 2)}
    )
    on, off = (solve(problem, relaxOrder=2, **{name: switch}) for switch in (1, 0))
    assert (on.SDP.rowSizeA, off.SDP.rowSizeA) == (moments, 14)
    assert (on.bound, off.bound) == pytest.approx((minimum, minimum), abs=1e-6)


def test_SeDuMiSW(solve):
    sizes = solve(relaxOrder=3, SeDuMiSW=0)
    assert (sizes.bound, sizes.SDP.rowSizeA, sizes.cpuTime.SeDuMi, len(sizes.POP.xVect)) == (None, 83, 0, 0)


def test_SeDuMiOutFile(solve, tmp_path, capsys):
    solve(SeDuMiOutFile=str(tmp_path / "solver.out"))
    solve(SeDuMiOutFile=[])
    assert "iterations" in (tmp_path / "solver.out").read_text()
    assert capsys.readouterr().out == ""


def test_detailedInfFile(solve, tmp_path):
    solve(detailedInfFile=tmp_path / "details.out")
    text = (tmp_path / "details.out").read_text()
    assert all(
        part in text for part in ("minimize -2*x1 + 3*x2 - 2*x3", "order 1: x1, x2, x3", "basis of 4: 1, x1, x2, x3")
    )


def test_infeasibility_is_dinf(solve):
    outputs = solve(sos.Problem(x, [x + y >= 3], bounds={x: (0, 1), y: (0, 1)}))
    assert (outputs.bound, outputs.solver.dinf) == (np.inf, 1)


@pytest.mark.parametrize(
    ("param", "words"),
    [
        ({"relaxorder": 2}, "'relaxOrder'"),
        ({"sparseSW": 3}, "param.sparseSW"),
        ({"eqTolerance": -1}, "param.eqTolerance"),
    ],
)
def test_bad_parameters(param, words):
    with pytest.raises(sos.ModelError, match=words):
        sparsePOP(param, SQUARE)


def test_the_format_from_mappings_and_from_a_mat_file(tmp_path):
    x1, x2 = sp.symbols("x1 x2")
    line = {
        "typeCone": -1,
        "dimVar": 2,
        "degree": 1,
        "noTerms": 1,
        "supports": scipy.sparse.csc_matrix([[0.0, 1.0]]),
        "coef": 2,
    }
    data = {"objPoly": SQUARE, "ineqPolySys": np.array([SQUARE, line], object), "lbd": [0, -1e10], "ubd": [1e10, 4]}
    expected = sos.Problem(x1**2 - x2 / 10, [x1**2 - x2 / 10, sp.Eq(2 * x2, 0)], bounds={x1: (0, None), x2: (None, 4)})
    scipy.io.savemat(tmp_path / "p.mat", data)
    raw = scipy.io.loadmat(tmp_path / "p.mat")
    assert toProblem(**data) == toProblem(*loadMat(tmp_path / "p.mat")) == toProblem(*map(raw.get, data)) == expected
    with pytest.raises(sos.ParseError, match=r"not a readable \.mat file"):
        loadMat(MANUAL_FILE)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"noTerms": 3}, "noTerms"),
        ({"degree": 3}, "degree"),
        ({"dimVar": 3}, "dimVar"),
        ({"typeCone": 2}, "typeCone"),
        ({"supports": [[2, 0, 0], [0, 1, 0]]}, "shape"),
        ({"supports": [[2, 0], [0, -1]]}, "nonnegative"),
        ({"coef": ["1", "2"]}, "real numbers"),
        ({"coef": [1, np.nan]}, "NaN"),
    ],
)
def test_inconsistent_data(change, words):
    with pytest.raises(sos.ModelError, match=rf"ineqPolySys\{{1\}}.*{words}"):
        toProblem(SQUARE, [SQUARE | change])
