"""Problems with exp, log, real powers and angles. Each optimum is known by calculus."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos
from sossparse._algebra.polynomial import Substitution
from sossparse._cli.main import main
from sossparse._points.composed_evaluation import ComposedEvaluator
from sossparse._problem.terms import KINDS, Power
from sossparse._problem.terms.elementary import Elementary

k = sp.Symbol("k", integer=True)
p = sp.symbols("p:3", nonnegative=True)
DATA = [(n, 3 * sp.Rational(1, 2) ** n) for n in range(6)]
OPTIMA = {
    "an angle outside its sine": (x / 2 + sp.sin(x), [x >= 2, x <= 7], 2 * math.pi / 3 - 3**0.5 / 2),
    "less than a turn": (sp.sin(x), [x >= 1, x <= 3], math.sin(3)),
    "an irrational frequency": (sp.cos(sp.pi * x) + x**2 / 10**9, [x >= 0, x <= sp.Rational(3, 4)], -(0.5**0.5)),
    "entropy": (sum(q * sp.log(q) for q in p), [sp.Eq(sum(p), 1)], -math.log(3)),
    "relative entropy": (x * sp.log(x / y) + y, [x >= sp.Rational(1, 100), y >= 1, y <= 2], 1 - 1 / math.e),
    "no bounds": (sp.exp(x) - 2 * x, [], 2 - 2 * math.log(2)),
    "beside another variable": (sp.exp(x) - x + y - sp.log(y), [y <= 9], 2),
    "a product on a half-line": (x * sp.exp(x), [], -1 / math.e),
    "a peak on a half-line": (-(x**2) * sp.exp(-x), [x >= 0], -4 / math.e**2),
    "a variable exponent": (x**x, [x > 0], math.exp(-1 / math.e)),
    "a constant base": (2**x + 2 ** (-x), [], 2),
    "a real power": (x - x**0.67, [], 0.67 ** (1 / 0.33) - 0.67 ** (0.67 / 0.33)),
    "zero to a power": (k**y + 0 * x, [k >= 0, k <= 3, y >= 1, y <= 2], 0),
    "a whole argument": (sp.exp(k) - 10 * k, [], math.exp(2) - 20),
    "the tangent": (sp.tan(x) - 2 * x, [x >= 0, x <= sp.Rational(3, 2)], 1 - math.pi / 2),
    "the end of a domain": (sp.acos(x) + sp.asin(y), [], -math.pi / 2),
    "hyperbolic functions": (sp.cosh(x) - sp.sinh(x) / 2 + sp.tanh(y) ** 2, [y**2 <= 1], 3**0.5 / 2),
    "the inverse tangent": (x / 2 - sp.atan(x), [x >= 0], 0.5 - math.pi / 4),
    "an equation": (x + y, [sp.Eq(y, sp.exp(-x))], 1),
    "another base": (x, [sp.log(x, 10) >= 2], 100),
    "in one alternative": (x, [sp.Or(sp.Eq(x, -1), sp.log(x) >= 0), x**2 <= 9], -1),
    "a fit": (sum((y * sp.exp(-x * n) - seen) ** 2 for n, seen in DATA), [], 0),
    "a fit with a residual": (sum((x * sp.exp(y * n) - 1 - n**2) ** 2 for n in (-1, 0, 1)), [y**2 <= 1], 2 / 3),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_found_and_proved(name):
    objective, constraints, optimum = OPTIMA[name]
    result, near = sos.minimize(objective, constraints), pytest.approx(optimum, rel=2e-6, abs=2e-6)
    assert (result.status, result.value) == ("optimal", near)
    assert result.certificate is None or result.certificate.bound <= result.bound
    certificate = pickle.loads(pickle.dumps(result)).certify()
    assert certificate.verify() and float(certificate.bound) == near and certificate.bound <= optimum + 1e-9


def test_an_open_end_has_no_bound():
    assert sos.minimize(sp.log(x), [x > 0, x <= 1], budget=0.5).bound == -math.inf


def test_a_function_is_never_taken_for_a_free_variable():
    assert sos.minimize(sp.exp(x) + sp.exp(y) - x - y, budget=0).status != "unbounded"


@pytest.mark.parametrize(
    "constraints", [[sp.log(x) >= -5, x <= -1], [sp.asin(x) <= 9, x >= 2], [sp.exp(x) <= -(y**2) - 1]]
)
def test_an_empty_domain_is_infeasible(constraints):
    result = sos.minimize(x, constraints)
    assert result.status == "infeasible" and result.certify().verify()


def test_overflow():
    assert sos.minimize(sp.exp(x) + sp.exp(-x), bounds={x: (-(10**6), 10**6)}).value == pytest.approx(2)
    result = sos.minimize(sp.exp(x), [x >= 5000], budget=0.3)
    assert result.status == "bound_only" and result.point is None and "floating point" in result.message


@pytest.mark.slow
def test_a_written_file_has_the_same_optimum_and_takes_the_proof(tmp_path):
    objective = sp.exp(x) + sp.tanh(y) * sp.asin(y) + z**0.67 - sp.log(z) + sp.atan(x) ** 2 - x
    problem, model, proof = sos.Problem(objective, [z <= 9]), tmp_path / "model.gms", tmp_path / "proof.json"
    problem.write_gams(model)
    result = sos.read(model).solve()
    assert result.value == pytest.approx(1 + (1 + math.log(0.67)) / 0.67, abs=1e-6)
    result.certify().save(proof)
    assert main(["verify", str(proof), "--problem", str(model)]) == 0


def test_gams_scalars_and_logarithms(tmp_path):
    (tmp_path / "m.gms").write_text(
        'Scalar a "a level" / 3 /, b / -1 /; Variables x, z; Equations e, f; e.. z =E= x; f.. log2(x) =G= a + b;'
        "Model m / all /; Solve m using NLP minimizing z;"
    )
    assert sos.read(tmp_path / "m.gms").solve().value == pytest.approx(4)


GRAPHS = [kind() for kind in KINDS.values() if issubclass(kind, Elementary) and kind is not Power]
GRAPHS += [Power((), sp.Rational(7, 13)), Power((), sp.Rational(29, 13)), KINDS["log"]().times_argument()]


@pytest.mark.parametrize("graph", GRAPHS, ids=lambda graph: type(graph).__name__)
def test_lines_lie_on_their_side_and_touch(graph):
    generator = np.random.default_rng(0)
    low = np.clip(generator.normal(size=300) * 3, graph.ends[0] + 1e-3, graph.ends[1])
    high = np.clip(low + generator.uniform(0, 6, 300), *graph.ends)
    points, side = np.linspace(low, high, 2001), generator.choice([1, -1], 300)
    with np.errstate(all="ignore"):
        slope = graph.slopes(generator.uniform(low, high))
        intercept = graph.intercepts(slope, side, low, high)
        gaps = (side * (graph.values(points) - slope * points - intercept)).min(axis=0)[low < high]
    assert gaps.min() >= 0 and np.median(gaps) < 1e-5


def test_composed_derivatives_are_the_true_ones():
    objective = sp.exp(x * y) * sp.log(x + 2) / (1 + y**2) + sp.sqrt(2 + sp.sin(x - y))
    statement = sos.Problem(objective)._statement
    count, at = len(statement.names), {x: 0.3, y: -0.7}
    evaluator = ComposedEvaluator([statement.objective], count, statement.terms, Substitution({}))
    point = np.append([0.3, -0.7], np.zeros(count - 2))
    assert evaluator.dense_jacobian(point)[0, :2] == pytest.approx([float(objective.diff(v).subs(at)) for v in at])
    second = evaluator.second_entries(np.ones(1, bool), np.arange(count)).at(point, np.ones(1))
    assert second == pytest.approx([float(objective.diff(*pair).subs(at)) for pair in ((x, x), (x, y), (y, y))])
