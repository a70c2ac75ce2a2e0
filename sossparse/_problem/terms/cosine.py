"""The cosine. `angles.py` ties the sine and the cosine of one angle to the unit circle."""

from collections.abc import Sequence

import gmpy2
import numpy as np

from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._problem.terms.directed import wave_range
from sossparse._problem.terms.wave import Wave


class Cosine(Wave):
    name = "cos"
    circle_coordinate, quarter_turns = 0, 1

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        return wave_range(gmpy2.cos, ranges[0])

    def values(self, u: Array) -> Array:
        return np.cos(u)

    def slopes(self, u: Array) -> Array:
        return -np.sin(u)
