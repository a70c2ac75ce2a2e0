"""A common phase is found in the problem, and the relaxation that it splits loses nothing."""

import numpy as np
import pytest
import sympy as sp

import sossparse as sos
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.phases import phase_pairs
from sossparse._reductions.system import System
from sossparse._relaxation.hermitian import hermitian_formulation
from sossparse._relaxation.instance import Instance
from sossparse._support.options import Options
from sossparse._support.run import Run

a, b, c, d, t = sp.symbols("a b c d t")
# For z = a + ib and w = c + id: the parts of z conj(w), and the two squared moduli.
REAL, IMAGINARY, FIRST, SECOND = a * c + b * d, b * c - a * d, a**2 + b**2, c**2 + d**2
COUPLING = 3 * REAL + 4 * IMAGINARY


def system_of(objective, constraints=()):
    return System(sos.Problem(objective, constraints)._statement)


@pytest.mark.parametrize(
    ("objective", "constraints", "expected"),
    [
        (COUPLING, [FIRST <= 1, sp.Eq(SECOND, 2)], [(0, 1), (2, 3)]),
        (COUPLING * t + t, [t >= FIRST], [(0, 1), (2, 3)]),
        (COUPLING.subs(d, -d), [FIRST <= 1], [(0, 1), (3, 2)]),
        (COUPLING + a, [FIRST <= 1], []),
        (COUPLING, [a**4 + b**4 <= 1], []),
        (COUPLING, [a**2 + 2 * b**2 <= 1], []),
        # The real part of z^2 conj(w) stays only if w turns twice as fast as z.
        ((a**2 - b**2) * c + 2 * a * b * d, [], []),
    ],
)
def test_pairs_are_found_only_where_a_turn_changes_nothing(objective, constraints, expected):
    found = list(phase_pairs(system_of(objective, constraints)))
    assert expected in (found, [(y, x) for x, y in found])


def hermitian_instance(objective, constraints, goal=None):
    formulation = hermitian_formulation(system_of(objective, constraints), Options())
    return Instance(formulation, formulation.unshifted_scaling(), Run(), goal)


@pytest.mark.parametrize("solver", ["auto", "splitting"])
@pytest.mark.parametrize(
    ("objective", "constraints", "minimum"),
    [
        # The coupling is at least -5 |z| |w|.
        (COUPLING, [FIRST <= 1, sp.Eq(SECOND, 4)], -10),
        (FIRST**2 + SECOND**2 + COUPLING, [], -25 / 8),
        (t * COUPLING + t**2, [sp.Eq(FIRST, 1), sp.Eq(SECOND, 1), t**2 <= 4], -6),
    ],
)
def test_the_split_relaxation_gives_a_dual_solution_of_the_whole(objective, constraints, minimum, solver):
    instance = hermitian_instance(objective, constraints)
    answer, program = instance.solve(Options(solver=solver), Run()), instance.layout.program
    assert instance.estimate(answer) == pytest.approx(minimum, abs=1e-5)
    z, w = list(answer.duals(Run()))[1]
    assert abs(program.dual_residual(z, w)).max() < 1e-9 and program.cone.least_eigenvalue(z) > -1e-9
    assert instance._subspaces.unknowns.shape[1] == instance.formulation.moment_counts[0] < len(program.c) / 4


def test_a_goal_that_a_turn_changes_gets_the_whole_relaxation():
    instance = hermitian_instance(COUPLING, [FIRST <= 1, SECOND <= 1], Polynomial.monomial((0,)))
    assert instance.estimate(instance.solve(Options(), Run())) == pytest.approx(-1, abs=1e-5)


def test_phase_retrieval_is_closed_and_certified():
    """Each intensity is measured twice, 1 too high and 1 too low. So the least sum of squared misses is 2 for each."""
    generator, z = np.random.default_rng(0), sp.symbols("z:5", complex=True)

    def gaussian():
        return [int(p) + sp.I * int(q) for p, q in generator.integers(-2, 3, (len(z), 2))]

    signal, misses = gaussian(), []
    for row in (gaussian() for _ in range(22)):
        intensity = sp.Abs(sp.expand(sp.Add(*(p * q for p, q in zip(row, signal))))) ** 2 / 16
        seen = sp.Abs(sp.Add(*(p * q for p, q in zip(row, z))), evaluate=False) ** 2 / 4
        misses += [(seen - intensity + error) ** 2 for error in (1, -1)]
    result = sos.minimize(sp.Add(*misses))
    assert (result.status, result.value) == ("optimal", pytest.approx(44))
    assert result.relaxation._instance._subspaces and 44 - 1e-3 < result.certify().bound <= 44
    assert [abs(result.point[v]) for v in z] == pytest.approx([float(abs(s)) / 2 for s in signal], abs=1e-4)
