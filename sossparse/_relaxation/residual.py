"""From a solver's Gram matrices to a bound that holds in spite of their residual.

With the numbers that the solver gave taken as exact, the ansatz reads

    target = sum(weight * basis' Z basis) + sum(multiplier * equality) + sum(r_m * m)

for some remainder r_m on each monomial m. On the feasible set the first sum is nonnegative if each Z is semidefinite,
and the second is zero. So the target is at least r_1, the remainder on the constant, once every other r_m * m is

- absorbed: moved into an entry of a moment block that holds m and stays semidefinite (`Grams.capacity`); or
- bounded: replaced by its least value on the box, which lowers r_1 (`loss_on_box`).

What is neither is *loose*, and then there is no bound. `remainders` computes each r_m, and says how wrong that can be.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sossparse._algebra.monomial_arrays import TINY, Array, starts_of
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.layout import Layout
from sossparse._sdp.program import Dual

# The unit roundoff u: rounding changes a number by at most this share of it.
_ROUNDOFF = 2.0**-53
# A scaled eigenvalue this far below 0 is no longer a matter of rounding.
_FAR_OUTSIDE = 1e-12


def remainders(layout: Layout, weight: float, w: Array, z: Array) -> tuple[Array, Array]:
    """The remainder r_m of each monomial in floating point, and an allowance that bounds its error.

    r_m is a sum of n products a x, of an exact coefficient and a number of the solution. Let S be the sum of their
    absolute values. Rounding the coefficients costs u S, and rounding the products another u S.

    Adding them up one by one could cost (n - 1) u S more, and n can be in the thousands. So each product p is first
    split at a power of two P in (2 S, 4 S], into high = (P + p) - P and low = p - high (Rump, Ogita and Oishi, 2008).
    Both are exact. The high parts are multiples of u P whose sums stay below P, so they add up without any error. The
    low parts are at most u P each, so their sum is off by at most n u * n u P <= 4 n^2 u^2 S. Adding the two sums costs
    u S. In all that is (3 + 4 n^2 u) u S; one more u S covers the terms of higher order, and the rounding of what
    callers subtract from r_m.

    A coefficient or a product that underflows is off by at most TINY, which is added for each product that is not 0.
    """
    values, sources, monomials = layout.terms
    count = len(layout.monomials)
    unknowns = np.concatenate([[weight], w, z])[sources]
    products = values * unknowns
    size = np.bincount(monomials, abs(products), count)
    length = np.bincount(monomials, minlength=count)
    pivot = np.ldexp(2.0, np.frexp(size)[1])[monomials]
    high = (pivot + products) - pivot
    remainder = np.bincount(monomials, high, count) + np.bincount(monomials, products - high, count)
    underflow = np.bincount(monomials, (abs(unknowns) + 1) * ((values != 0) & (unknowns != 0)), count)
    return remainder, (4 + 4 * _ROUNDOFF * length.astype(float) ** 2) * _ROUNDOFF * size + 2 * TINY * underflow


def deficits(remainder: Array, allowance: Array, never_negative: Array) -> Array:
    """For each monomial m, a d with r_m * m >= -d |m|. A positive multiple of a square costs nothing."""
    return np.where(never_negative, np.maximum(allowance - remainder, 0), abs(remainder) + allowance)


def loss_on_box(deficit: Array, sizes: Array, degree: int) -> float:
    """An upper bound on the sum of deficit * size, allowing for rounding.

    Each size is a product of `degree` rounded radii, and no term is negative.
    """
    nonzero = deficit != 0
    return float(deficit[nonzero] @ sizes[nonzero]) * (
        1 + 2 * _ROUNDOFF * (int(np.count_nonzero(nonzero)) + 2 * degree + 4)
    )


@dataclass(frozen=True)
class Account:
    """Where each monomial's remainder goes, and the bound that is left.

    `bound` is in the target's units, and leaves out the loose monomials. `error` bounds each true remainder.

    It `has_margin` if the blocks could also absorb the errors of rounding them to exact numbers.
    """

    bound: float
    remainder: Array
    error: Array
    loose: Array
    absorbed: Array
    has_margin: bool


class DefiniteBlocks:
    """The Gram matrices of a dual solution, moved into the cone if they are not quite there, and what they absorb."""

    def __init__(self, layout: Layout, dual: Dual) -> None:
        """Raises the diagonal of each block until it is semidefinite, and notes its least scaled eigenvalue."""
        self.layout, cone = layout, layout.gram_cone
        self.z, self.w = cone.symmetric(dual.z[layout.bound_rows :]), dual.w.copy()
        self.z[cone.diagonal] = np.maximum(self.z[cone.diagonal], 1e-100)
        margins = []
        for stack in cone.stacks(self.z):
            diagonal = np.einsum("bii->bi", stack)
            least = least_scaled_eigenvalues(stack)
            if (outside := least < -_FAR_OUTSIDE).any():
                # A diagonal entry that is nearly 0 makes a tiny miss look large. Then a shift costs less.
                shift = -2 * np.minimum(np.linalg.eigvalsh(stack[outside])[:, 0], 0)
                is_cheaper = shift < -2 * least[outside] * diagonal[outside].mean(axis=1)
                diagonal[outside] += np.where(is_cheaper, shift, 0.0)[:, None]
                least[outside] = least_scaled_eigenvalues(stack[outside])
            # Multiplying the diagonal by 1 + c adds c to each eigenvalue of the scaled matrix.
            diagonal *= 1 - 2 * np.minimum(least, 0)[:, None]
            margins.append(np.maximum(least, 0))
        self.margins = cone.join(margins)

    @cached_property
    def capacity(self) -> Array:
        """For each entry, how much of its two monomials' product the block can take, along with all others.

        If each entry (i, j) changes by at most sqrt(Z_ii Z_jj) * margin / 4n, the scaled matrix changes by at most
        margin / 4 in norm, and so stays definite. The rest of the margin is left for rounding to exact numbers.
        """
        cone = self.layout.gram_cone
        block, row, column = cone.coordinates
        first, width = cone.starts[block], cone.sizes[block]
        root = np.sqrt(self.z[first + row * (width + 1)] * self.z[first + column * (width + 1)])
        return np.asarray(root * self.margins[block] / (4 * width))

    @cached_property
    def absorbing_entries(self) -> Array:
        """For each monomial, the entry of a moment block with the most capacity for it, or -1 if none holds it."""
        entries, monomials = self.layout.monomial_entries
        order = np.argsort(self.capacity[entries], kind="stable")
        best = np.full(len(self.layout.monomials), -1)
        best[monomials[order]] = entries[order]
        return best

    @cached_property
    def monomial_capacity(self) -> Array:
        """For each monomial, the largest remainder on it that the blocks can absorb."""
        return np.asarray(np.append(self.capacity, 0.0)[self.absorbing_entries])

    def absorbs(self, error: Array) -> Array:
        """For each monomial, whether the blocks can absorb a remainder of that size on it, along with all others.

        Each is within its `monomial_capacity`, or its block can take all of its monomials' remainders. A symmetric
        change is at least minus the diagonal matrix of its rows' absolute sums. So the block can if its scaled matrix,
        less those sums and half of its margin, is still semidefinite.
        """
        cone, held = self.layout.gram_cone, np.flatnonzero(self.absorbing_entries >= 0)
        block, row, column = (part[self.absorbing_entries[held]] for part in cone.coordinates)
        roots, first = np.sqrt(self.z[cone.diagonal]), starts_of(cone.sizes)[block]
        # Half of a remainder goes to the entry, and half to its mirror.
        halves = error[held] / (2 * roots[first + row] * roots[first + column])
        sums = sum(np.bincount(first + index, halves, cone.degree) for index in (row, column))
        shares = sums + np.repeat(self.margins, cone.sizes) / 2
        lowered = self.z.copy()
        lowered[cone.diagonal] *= np.where(shares < 1, 1 - shares, 1.0)
        can_take = cone.join([least_scaled_eigenvalues(stack) >= 0 for stack in cone.stacks(lowered)]).astype(bool)
        block_of_row = np.repeat(np.arange(len(cone.sizes)), cone.sizes)
        can_take[block_of_row[~(shares < 1)]] = False
        absorbed: Array = error <= self.monomial_capacity
        absorbed[held] |= can_take[block]
        return absorbed


def least_scaled_eigenvalues(stack: Array) -> Array:
    """A lower bound on the least eigenvalue of each matrix, once it is scaled to a unit diagonal.

    Scaling rounds each entry four times, which moves an eigenvalue of a matrix of order n by at most 4 n u. As much
    again is allowed for LAPACK, whose error is a small multiple of u times the norm, and the norm is at most n.
    """
    root = np.sqrt(np.einsum("bii->bi", stack))
    least = np.linalg.eigvalsh(stack / (root[:, :, None] * root[:, None, :]))[:, 0]
    return np.asarray(least - 8 * stack.shape[1] * _ROUNDOFF)


class Grams(DefiniteBlocks):
    """A dual solution of one relaxation, without its level and its rows for bounds on moments.

    `weight` multiplies the target: it is 0 for a ray, which proves infeasibility if its bound is positive.
    """

    def __init__(self, instance: Instance, dual: Dual, weight: float = 1.0) -> None:
        super().__init__(instance.layout, dual)
        self.instance, self.weight = instance, weight
        self.w[: len(self.layout.ansatz.free)] = 0.0

    def account(self, z: Array | None = None, w: Array | None = None) -> Account:
        """The account of this solution's remainders, or of those of a rounded copy `z`, `w`."""
        layout, ranges = self.layout, self.instance.ranges
        remainder, allowance = remainders(layout, self.weight, self.w if w is None else w, self.z if z is None else z)
        error = abs(remainder) + allowance
        absorbed = error <= self.monomial_capacity
        deficit = np.where(absorbed, 0.0, deficits(remainder, allowance, ranges.never_negative(layout.monomials)))
        sizes = np.full(len(error), np.inf) if self.instance.fixed else ranges.sizes(layout.monomials)
        loose = (deficit != 0) & np.isinf(sizes)
        loss = loss_on_box(np.where(loose, 0.0, deficit)[1:], sizes[1:], layout.monomials.shape[1])
        bound = float(remainder[0] - (allowance[0] + loss))
        tight = absorbed & np.isinf(sizes) & (error + 2 * allowance > self.monomial_capacity)
        return Account(bound, remainder, error, loose, absorbed, not (loose | tight).any())
