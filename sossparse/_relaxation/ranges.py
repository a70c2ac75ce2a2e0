"""The range of each monomial on the box, in the simple form that proofs can cite."""

from dataclasses import dataclass

import numpy as np

from sossparse._algebra.monomial_arrays import PAD, Array, values_at
from sossparse._algebra.numbers import INFINITY, Rational, bits, is_finite, power_of_two, to_float
from sossparse._reductions.scaling import Scaling
from sossparse._reductions.system import System


@dataclass(frozen=True)
class Ranges:
    """What is known of each scaled variable: it is at most `radius` in size, and may be known to be nonnegative."""

    radius: list[Rational]
    nonnegative: Array

    @classmethod
    def of(cls, system: System, scaling: Scaling) -> "Ranges":
        radius = [INFINITY] * len(scaling.scale)
        nonnegative = np.zeros(len(scaling.scale), bool)
        for variable in {variable for variable, _ in system.box}:
            low, high = scaling.interval(system, variable)
            size = max(abs(low), abs(high))
            radius[variable] = size if not is_finite(size) or bits(size) <= 24 else 2 * power_of_two(size)
            nonnegative[variable] = low >= 0
        return cls(radius, nonnegative)

    def sizes(self, monomials: Array, elsewhere: Array | None = None) -> Array:
        """The largest absolute values. `elsewhere` caps the radii."""
        radius = np.array([to_float(value) for value in self.radius], float)
        with np.errstate(over="ignore", invalid="ignore"):
            sizes = values_at(monomials, radius if elsewhere is None else np.minimum(radius, elsewhere))
        return np.where(np.isnan(sizes), np.inf, sizes)

    def never_negative(self, monomials: Array) -> Array:
        """Whether each variable of unknown sign occurs to an even power."""
        signed = np.sort(np.where(np.append(self.nonnegative, True)[monomials], PAD, monomials), axis=1)
        if signed.shape[1] % 2:
            signed = np.concatenate([np.full((len(signed), 1), PAD), signed], axis=1)
        return np.asarray((signed[:, ::2] == signed[:, 1::2]).all(axis=1))
