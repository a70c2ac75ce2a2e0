from dataclasses import replace

import cvxopt.solvers
import families
import numpy as np
import picos
import pytest
import scipy.linalg
import scipy.sparse as sparse
import threadpoolctl
from helpers import manual_problem

from sossparse._sdp.bridges.picos_hook import solve_stacked
from sossparse._sdp.cone import Cone
from sossparse._sdp.interior import batched
from sossparse._sdp.interior.centrality import shortfall_in
from sossparse._sdp.interior.congruence import Congruence
from sossparse._sdp.interior.engine import run_engine
from sossparse._sdp.interior.kkt import KKTSystem
from sossparse._sdp.program import BlockProgram, Settings, Solution, Verdict
from sossparse._support.run import Run


def random_program(sizes, count, width, equalities, seed=0):
    """Each block touches `width` neighbouring unknowns. The identity is strictly feasible on both sides."""
    generator, cone = np.random.default_rng(seed), Cone([1] * count + sizes)
    rows, columns = list(range(count)), list(range(count))
    for start, size in zip(cone.starts[count:], sizes):
        rows += list(start + generator.integers(size * size, size=2 * width))
        columns += [*(generator.integers(count - width + 1) + np.arange(width))] * 2
    F = sparse.csr_array((generator.normal(size=len(rows)), (rows, columns)), shape=(cone.dimension, count))
    F = sparse.csr_array(F + F[cone.transposed])
    A = sparse.lil_array((equalities, count))
    for row, first in enumerate(generator.integers(count - 4, size=equalities)):
        A[row, first : first + 5] = generator.normal(size=5)
    return BlockProgram(cone, F.T @ cone.embed(1.0), F, cone.embed(1.0), sparse.csr_array(A), np.zeros(equalities), 2.0)


@pytest.mark.parametrize(
    ("shape", "factorization"),
    [
        (([2, 3, 3, 5], 9, 6, 0), "Dense"),
        (([4] * 6 + [20, 50], 120, 110, 9), "Dense"),
        (([2] * 40 + [6] * 40, 400, 9, 0), "Thin"),
        (([2] * 40 + [6] * 40, 400, 9, 40), "Frontal"),
        (([3] * 5 + [20] * 3, 900, 90, 25), "Frontal"),
    ],
)
def test_the_structured_system_agrees_with_a_dense_solve(shape, factorization):
    program, generator = random_program(*shape), np.random.default_rng(1)
    cone, system = program.cone, KKTSystem(program, Run())
    factors = [np.eye(size) + 0.2 * generator.normal(size=(count, size, size)) / size for size, _, count in cone.groups]
    scale = sparse.block_diag([np.kron(block.T, block.T) for stack in factors for block in stack])
    G, A = -(scale @ program.F).toarray(), program.A.toarray()
    bx, by, bz = (generator.normal(size=length) for length in (len(program.c), len(A), cone.dimension))
    bz = cone.symmetric(bz)
    dense = scipy.linalg.solve(np.block([[G.T @ G, A.T], [A, np.zeros((len(A),) * 2)]]), np.append(bx + G.T @ bz, by))
    system.factor(Congruence(cone, factors))
    # Without refinement, which would hide a wrong Schur complement.
    x, y, u = system.solve(bx, by, bz, np.inf)
    assert type(system._factorization).__name__.startswith(factorization)
    np.testing.assert_allclose(np.append(x, y), dense, atol=1e-7 * abs(dense).max())
    np.testing.assert_allclose(u, G @ dense[: len(bx)] - bz, atol=1e-7 * abs(dense).max())


def test_unknowns_that_only_equalities_hold_are_solved_for():
    held = random_program([2] * 40 + [6] * 40, 400, 9, 0)
    cone, free, generator = held.cone, 30, np.random.default_rng(1)
    F = sparse.hstack([held.F, sparse.csr_array((cone.dimension, free))], format="csr")
    A = sparse.hstack([sparse.eye_array(free, 400), sparse.eye_array(free)], format="csr")
    system = KKTSystem(BlockProgram(cone, np.zeros(400 + free), F, held.f0, A, np.zeros(free), 2.0), Run())
    system.factor(Congruence(cone, [np.tile(np.eye(size), (count, 1, 1)) for size, _, count in cone.groups]))
    bx, by = generator.normal(size=400 + free), generator.normal(size=free)
    x, y, _ = system.solve(bx, by, np.zeros(cone.dimension), np.inf)
    np.testing.assert_allclose(np.append(F.T @ (F @ x) + A.T @ y, A @ x), np.append(bx, by), atol=1e-6)


@pytest.mark.parametrize("equalities", [0, 4])
@pytest.mark.parametrize("iteration", ["stock", "batched"])
def test_each_iteration_follows_the_path_of_unmodified_cvxopt(iteration, equalities):
    program = random_program([2, 3, 3, 5, 5], 20, 12, equalities)
    matrices = [cvxopt.matrix(m) for m in (program.c, -program.F.toarray(), program.f0, program.A.toarray(), program.b)]
    dims = {"l": 20, "q": [], "s": [2, 3, 3, 5, 5]}
    for steps in (3, 6):
        theirs = cvxopt.solvers.conelp(
            *matrices[:3], dims, *matrices[3:], options={"show_progress": False, "maxiters": steps}
        )
        ours = run_engine(program, Settings(max_iterations=steps, iteration=iteration), Run())
        assert (ours.verdict, ours.iterations) == (Verdict.ITERATION_LIMIT, steps)
        np.testing.assert_allclose(ours.y, np.ravel(theirs["x"]), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("form", ["moment", "sos"])
@pytest.mark.parametrize("equalities", [0, 3])
def test_picos_passes_the_program_on_unchanged(form, equalities):
    program, received = random_program([2, 4], 8, 5, equalities), []
    solve_stacked(program, form, lambda passed: received.append(passed) or Solution(Verdict.FAILED))
    [passed] = received
    assert list(passed.cone.sizes) == list(program.cone.sizes)
    for name in ("c", "F", "f0", "A", "b", "offset"):
        left, right = (getattr(one, name) for one in (passed, program))
        np.testing.assert_allclose(*(m.toarray() if sparse.issparse(m) else m for m in (left, right)), atol=1e-14)


@pytest.mark.parametrize(
    ("options", "expected"), [({"solver": "cvxopt"}, ["solve", "conelp"]), ({"form": "sos"}, ["solve"]), ({}, [])]
)
def test_a_named_solver_or_form_goes_through_picos(monkeypatch, options, expected):
    calls = []
    for owner, name in ((picos.Problem, "solve"), (cvxopt.coneprog, "conelp")):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, f=original, n=name, **k: calls.append(n) or f(*a, **k))
    assert manual_problem().relax(3).solve(**options).status == "optimal"
    assert calls == expected


def test_a_solve_prints_nothing_and_changes_no_global_state(capfd):
    def state():
        return dict(cvxopt.solvers.options), dict(cvxopt.cholmod.options), threadpoolctl.threadpool_info(), np.geterr()

    # Uno brings a thread pool of its own, which is listed only once it is loaded.
    pytest.importorskip("unopy")

    manual_problem().solve()
    before = state()
    families.problem("rosenbrock", 50).solve()
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_a_centrality_correction_moves_only_the_outlying_products():
    cone, turn = Cone([1, 3]), np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    s, z = (np.append(first, turn @ np.diag(rest) @ turn.T) for first, rest in ((50, [0.01, 1, 3]), (1, [1, 2, 4])))
    expected = np.append(-10, turn @ np.diag([0.09, 0, -2]) @ turn.T)
    np.testing.assert_allclose(shortfall_in(cone, s, z, 1.0), expected, atol=1e-12)


def test_corrected_steps_are_longer_and_reach_the_same_optimum(monkeypatch):
    program, settings = random_program([4] * 30 + [9] * 5, 60, 12, 4), Settings(iteration="batched")
    program = replace(program, c=program.F.T @ program.cone.embed(np.geomspace(1e-4, 1e4, program.cone.degree)))
    plain = run_engine(program, settings, Run())
    gains, recentred = [], batched._Newton.recentred

    def recording(newton, aim, direction, pace):
        direction, shorter = recentred(newton, aim, direction, pace)
        gains.append(pace / shorter)
        return direction, shorter

    monkeypatch.setattr(batched._Newton, "recentred", recording)
    monkeypatch.setattr(KKTSystem, "is_costly", True)
    monkeypatch.setattr(batched, "_STUCK_STEP", 1.0)
    corrected = run_engine(program, settings, Run())
    assert corrected.verdict is plain.verdict is Verdict.SOLVED and min(gains) >= 1 and max(gains) > 1.1
    assert program.c @ corrected.y == pytest.approx(program.c @ plain.y, rel=1e-7)
