"""No work is begun past the memory or the time that is left, and a step that fails ends only itself."""

import itertools
import signal
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sparse
import sympy as sp

import sossparse as sos
from sossparse._sdp.cone import Cone
from sossparse._sdp.linear_algebra.schur import SchurComplement
from sossparse._search.driver import Budget, Proposal, drive
from sossparse._support import machine, resources
from sossparse._support.options import Options
from sossparse._support.run import Run


def dense_quartic(count):
    v = sp.symbols(f"v:{count}")
    return sos.Problem(
        sp.Add(*(sp.Mul(*m) for d in (1, 2, 3, 4) for m in itertools.combinations_with_replacement(v, d)))
    )


def test_term_sparsity_is_sized_again_once_its_blocks_are_known(monkeypatch):
    """The 45 monomials fit, and so do their pairs. The overlapping blocks that they are split into do not."""
    problem, sizes = dense_quartic(8), []
    require = resources.require_resources
    monkeypatch.setattr("sossparse._relaxation.size.require_resources", lambda _, memory, *rest: sizes.append(memory))
    problem.relax(2, "term", closure="chordal")
    assert sizes[-1] > sizes[0]
    monkeypatch.setattr("sossparse._relaxation.size.require_resources", require)
    monkeypatch.setattr(machine, "memory", lambda: sizes[0] + sizes[-1])
    with pytest.raises(sos.TooLargeError, match="GB"):
        problem.relax(2, "term", closure="chordal")


def overlapping_blocks(count, size, columns):
    """Each entry of each block holds a random one of the columns."""
    cone = Cone.of([size] * count)
    places = np.random.default_rng(0).integers(columns, size=cone.dimension)
    places = np.minimum(places, places[cone.transposed])
    return cone, sparse.csr_array(
        (np.ones(cone.dimension), (np.arange(cone.dimension), places)), (cone.dimension, columns)
    )


def test_the_pattern_of_the_schur_complement_is_predicted_before_it_is_listed(monkeypatch):
    """2,000 blocks on about 136 columns each have 18 million places, which take seconds and a gigabyte to sort."""
    program = overlapping_blocks(2000, 16, 50_000)
    with Run(time_limit=1), pytest.raises(resources.OutOfTime):
        SchurComplement(*program)
    monkeypatch.setattr(machine, "memory", lambda: 2**30)
    with pytest.raises(sos.TooLargeError, match="GB"):
        SchurComplement(*program)


@pytest.mark.parametrize("error", [ZeroDivisionError, np.linalg.LinAlgError, MemoryError, sos.TooLargeError])
def test_a_failed_step_does_not_end_the_search(error):
    done = []

    class Failing:
        def propose(self):
            return Proposal(0.0, 1.0, self.apply)

        def apply(self):
            raise error

    class Working:
        def propose(self):
            return Proposal(1.0, 1.0, lambda: done.append(True))

    run = Run()
    assert drive(lambda: bool(done), [Failing(), Working()], Budget(Options(), run), run) == "settled"


INTERRUPTED_OFTEN = """
import itertools, random, signal, sympy as sp, sossparse as sos
from sossparse._proof.exact.rounding import round_exactly

v = sp.symbols("v:5")
terms = (sp.Rational(n % 7 - 3, 7) * sp.Mul(*m) for n, m in enumerate(itertools.combinations_with_replacement(v, 3)))
grams = sos.minimize(sp.Add(*terms, *(x**4 for x in v)), order=2)._state.best.grams[0]
round_exactly(grams)
signal.signal(signal.SIGALRM, signal.default_int_handler)
for _ in range(400):
    try:
        signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-4, 4e-3))
        while True:
            round_exactly(grams)
    except KeyboardInterrupt:
        pass
"""


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="there is no timer that sends a signal")
def test_ctrl_c_within_exact_rounding_never_crashes():
    assert subprocess.run([sys.executable, "-c", INTERRUPTED_OFTEN], timeout=120).returncode == 0
