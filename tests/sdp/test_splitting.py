"""The first-order solver. The optima are eigenvalues, or follow from the means."""

import numpy as np
import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos
from sossparse._sdp.bridges.picos_programs import packing
from sossparse._sdp.cone import Cone
from sossparse._sdp.splitting.eigenpairs import ConeProjection

ONE_RELAXATION = {"solver": "splitting", "order": 2, "sparsity": "dense"}


@pytest.mark.parametrize("positive", [1, 20, 39])
def test_the_projection_keeps_the_positive_eigenvalues(positive):
    cone, generator, given, wanted = Cone([1, 1, 3, 3, 40]), np.random.default_rng(0), [], []
    for size in cone.sizes:
        basis = np.linalg.qr(generator.normal(size=(size, size)))[0]
        values = generator.uniform(1, 2, size) * np.where(np.arange(size) < positive * size / 40, 1, -1)
        given.append(basis * values @ basis.T)
        wanted.append(basis * np.maximum(values, 0) @ basis.T)
    pack, project = packing(cone), ConeProjection(cone)
    # The second time it knows which sign is the rarer.
    for _ in range(2):
        assert project(pack @ cone.join(given)) == pytest.approx(pack @ cone.join(wanted), abs=1e-12)


@pytest.mark.parametrize("form", ["moment", "sos"])
@pytest.mark.parametrize(
    ("objective", "constraints", "optimum"),
    [
        (x**4 + y**4, [sp.Eq(x**2 + y**2, 1)], 0.5),
        (x * y, [x**2 + y**2 <= 2], -1),
        (x**4 + y**4 - 4 * x - 4 * y, [], -6),
        (-x * y, [x >= 0, y >= 0, x + y <= 2, x**2 + y**2 <= 2], -1),
    ],
)
def test_a_relaxation_is_closed_and_certified(objective, constraints, optimum, form):
    result = sos.minimize(objective, constraints, form=form, **ONE_RELAXATION)
    assert (result.status, result.solver) == ("optimal", "splitting")
    assert optimum - 1e-5 < result.bound <= optimum
    assert optimum - 1e-5 < result.certify().bound <= optimum


def test_its_low_rank_is_no_evidence_that_the_minimizers_are_complete():
    result = sos.minimize(x**4 - 4 * x, **ONE_RELAXATION)
    assert result.status == "optimal" and not result.points_complete


def test_an_early_iterate_gives_a_bound():
    v = sp.symbols("v:6")
    objective = sp.Add(*((i + 1) * a**4 for i, a in enumerate(v)))
    optimum = 1 / sum(1 / k for k in range(1, 7))
    problem = sos.Problem(objective, [sp.Eq(sum(a**2 for a in v), 1)])
    result = problem.solve(max_iterations=1, tol=1e-14, moment_bounds=False, **ONE_RELAXATION)
    assert result.stop_reason == "iteration_limit" and optimum - 0.5 < result.bound <= optimum
    assert optimum - 0.5 < result.certify().bound <= optimum


def test_rays():
    assert sos.minimize(x, [x**2 + y**2 <= 1, x * y >= 1], **ONE_RELAXATION).status == "infeasible"
    assert sos.minimize(x * y + x**2, [x**2 <= 1], **ONE_RELAXATION).bound == -np.inf


def test_an_sos_program():
    program = sos.SOSProgram()
    level = program.scalar()
    program.add_sos(x**4 - 4 * x - level)
    program.maximize(level)
    result = program.solve(solver="splitting")
    assert result.solver == "splitting" and -3 - 1e-5 < result.certify().value <= -3


def test_auto_goes_past_the_limit_of_the_interior_point_method():
    v = sp.symbols("v:26")
    assert (
        sos.Problem(sp.Add(*(a**4 for a in v), v[0] * v[1])).relax(2, "dense", reduce_basis=False).num_moments > 20_000
    )
