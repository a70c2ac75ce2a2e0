"""The SDP of identities that are imposed at points, and its answer in the original terms.

Its moment side has a weight y for each point: the functional is L(p) = sum(y * p(point)). Each Gram matrix is in an
orthonormal basis, and the free unknowns are combined so that their polynomials are orthonormal too. So the SDP does not
depend on the basis in which the user wrote them.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import arb_mat, ctx

from sossparse._algebra.balls import (
    Balls,
    PrecisionError,
    balls,
    coefficient_matrix,
    entries,
    independent_columns,
    midpoint,
    orthonormalized,
)
from sossparse._algebra.flint_polynomials import to_flint
from sossparse._algebra.monomial_arrays import Array, degrees, starts_of
from sossparse._algebra.numbers import ZERO, Rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._relaxation.samples.identity import Identity, SampledIdentity
from sossparse._sdp.interior.engine import run_engine
from sossparse._sdp.linear_algebra.threads import one_thread
from sossparse._sdp.program import Dual, Settings, Solution, Verdict
from sossparse._sdp.rank_one import RankOneBlock
from sossparse._sdp.reductions.null_space import NullSpace
from sossparse._sdp.solve import Answer
from sossparse._support.run import Run

# The working precision in bits: for all, and for each degree. It is doubled up to twice where that does not suffice.
_BITS, _BITS_PER_DEGREE, _DOUBLINGS = 112, 2, 2
# The work of sampling, for each point and each monomial or unknown.
_WORK_PER_VALUE = 5e-6


def sampled(identities: Sequence[Identity], gains: Sequence[Rational], run: Run) -> "SampledSDP | None":
    """The identities at sample points, or None if no precision that is tried makes their bases orthonormal."""
    least = _BITS + _BITS_PER_DEGREE * max(int(degrees(identity.monomials).max(initial=0)) for identity in identities)
    for bits in (least << doublings for doublings in range(_DOUBLINGS + 1)):
        run.work += _WORK_PER_VALUE * sum(len(own.monomials) * (len(own.monomials) + len(gains)) for own in identities)
        try:
            with ctx.workprec(bits), one_thread():
                return SampledSDP(list(map(SampledIdentity, identities)), gains, bits)
        except PrecisionError:
            continue
    return None


class SampledSDP:
    """Identities that share their free unknowns, of which the sum with `gains` is maximized.

    In the SDP, identity k is multiplied by `factors[k]`, and its points are those from `starts[k]` on. `columns[k]`
    encloses the values there of the orthonormal combinations of the free polynomials and the multiples of equalities.
    """

    def __init__(self, identities: list[SampledIdentity], gains: Sequence[Rational], bits: int) -> None:
        """Evaluates the free polynomials, drops those that depend on the others, and makes the rest orthonormal."""
        self.identities, self.bits, self._count = identities, bits, len(gains)
        sizes = np.array([len(identity.points) for identity in identities])
        self.starts = starts_of(sizes)
        polynomials = _free_polynomials(identities)
        all_gains = [*gains, *[ZERO] * (len(polynomials[0]) - len(gains))]
        self._kept = _independent(identities, polynomials, all_gains)
        values = [own.values_of([row[k] for k in self._kept]) for own, row in zip(identities, polynomials)]
        self.targets = [identity.values_of([identity.ansatz.target]) for identity in identities]
        self._sizes = np.array(
            [abs(np.hstack([entries(own), entries(target)])).max(axis=0) for own, target in zip(values, self.targets)]
        )
        self.factors = _balancing_factors(self._sizes)
        weights = self.factors.repeat(sizes)
        self.columns, floats, self._change = orthonormalized(values, weights)
        own_gains = arb_mat(len(self._kept), 1, [to_flint(all_gains[k]) for k in self._kept])
        self.gains = self._change.transpose() * own_gains
        self.A = (weights[:, None] * floats).T
        self._shift, self._c = self._without_free_part(weights)
        blocks = [
            (RankOneBlock(start, basis.weights, basis.values), number)
            for number, (identity, start) in enumerate(zip(identities, self.starts.tolist()))
            for basis in identity.bases
        ]
        self._blocks = sorted(blocks, key=lambda pair: pair[0].values.shape[1])

    def _without_free_part(self, weights: Array) -> tuple[Balls, Array]:
        """The combination w of the columns that is nearest to the targets, and the values that it leaves of them.

        Those can be far smaller than the targets, as x^n is nearly a polynomial of lower degree. So w is refined.
        """
        shift, last = balls(np.zeros(len(self.A))), np.inf
        while True:
            left = [entries(target - own * shift)[:, 0] for target, own in zip(self.targets, self.columns)]
            values = weights * np.concatenate(left)
            if not (size := abs(values).max()) < last / 2:
                return shift, values
            shift, last = (shift + balls(np.linalg.solve(self.A @ self.A.T, self.A @ values))).mid(), size

    def answer(self, settings: Settings, offset: Rational, run: Run) -> Answer:
        """Solves the SDP, whose objective has the constant `offset`."""
        with one_thread(), ctx.workprec(self.bits):
            offset = to_float(offset + midpoint((self.gains.transpose() * self._shift)[0, 0]))
            blocks = [block for block, _ in self._blocks]
            reduced = NullSpace(blocks, self._c, self.A, entries(self.gains)[:, 0], offset)
            self._cone = reduced.program.cone
            if reduced.descent is not None or not len(reduced.program.c):
                return Answer(reduced, Solution(Verdict.FAILED))
            own = replace(settings, unit=min(1.0, settings.unit / reduced.size))
            return Answer(reduced, run_engine(reduced.program, own, run))

    def weights_of(self, y: Array, number: int) -> Array:
        """The weights at the points of one identity, as it is without its factor."""
        return np.asarray(self.factors[number] * y[self.starts[number] :][: len(self.identities[number].points)])

    def grams_of(self, dual: Dual, number: int) -> list[Array]:
        """The Gram matrices of one identity without its factor, in its orthonormal bases."""
        matrices = zip(self._cone.blocks(dual.z), self._blocks)
        return [matrix / self.factors[number] for matrix, (_, owner) in matrices if owner == number]

    def unknowns_of(self, dual: Dual) -> tuple[list[Rational], list[list[Rational]]]:
        """The free unknowns, and the coefficients of each identity's multipliers, to the working precision."""
        with ctx.workprec(self.bits):
            found = dict(zip(self._kept, map(midpoint, self._combination(dual).entries())))
        ends = np.cumsum([self._count, *(len(identity.ansatz.shifts()) for identity in self.identities)]).tolist()
        free, *multipliers = ([found.get(k, ZERO) for k in range(a, b)] for a, b in zip([0, *ends], ends))
        return free, multipliers

    def cancellation(self, dual: Dual) -> float:
        """How many times larger the terms of an identity's free part are than its sum of squares."""
        with ctx.workprec(self.bits):
            terms = self._sizes[:, :-1] @ abs(entries(self._combination(dual))[:, 0])
        return float((self.factors * terms).max() / (abs(self._c - self.A.T @ dual.w).max() or np.inf))

    def _combination(self, dual: Dual) -> Balls:
        return self._change * (self._shift + balls(dual.w))

    @cached_property
    def least_singular_value(self) -> float:
        """A lower bound on that of the exact A. The half allows for the errors of its floats, many times over."""
        return float(np.sqrt(max(np.linalg.eigvalsh(self.A @ self.A.T)[0], 0.0))) / 2


def _free_polynomials(identities: Sequence[SampledIdentity]) -> list[list[Polynomial]]:
    """For each identity, what each unknown adds to it: the free ones, and then the terms of all multipliers."""
    multiples = [identity.multiples for identity in identities]
    return [
        [*identity.ansatz.free, *(p if own is mine else Polynomial() for own in multiples for p in own)]
        for identity, mine in zip(identities, multiples)
    ]


def _independent(
    identities: Sequence[SampledIdentity], polynomials: list[list[Polynomial]], gains: list[Rational]
) -> list[int]:
    """Unknowns whose polynomials and gains span those of all. The others can be held at 0."""
    columns = [
        Polynomial({(k, *m): value for k, own in enumerate(parts) for m, value in own.items()}).plus(gain)
        for parts, gain in zip(zip(*polynomials), gains)
    ]
    rows = [(), *((k, *monomial) for k, identity in enumerate(identities) for monomial in identity.monomials)]
    return independent_columns(coefficient_matrix(columns, rows))


def _balancing_factors(sizes: Array) -> Array:
    """A power of two for each row of the sizes, such that each row has about the largest entry of some column."""
    shares = (sizes / np.where(sizes.any(axis=0), sizes.max(axis=0), 1.0)).max(axis=1)
    return np.asarray(np.exp2(-np.round(np.log2(np.where(shares > 0, shares, 1.0)))))
