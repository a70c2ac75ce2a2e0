"""The values of all variables at a point of a cell, to about 60 digits. They guide the search, and prove nothing."""

from collections.abc import Mapping
from typing import Protocol

from flint import fmpq

from sossparse._algebra.flint_polynomials import Number, Poly
from sossparse._provers.elimination.cells import Cell, Vector
from sossparse._provers.elimination.lemmas import variables_of

# A value below this share of its terms is taken for 0.
_NOISE = fmpq(1, 2**150)


class Valued(Protocol):
    def value(self, sample: "Sample") -> Number | None:
        """The variable's value at the sample, or None where it is undefined."""


class Sample:
    """A point of a cell, at which a goal is tested before it is proved.

    A variable's value is worked out when it is first needed. The `rules` give those that are not free.
    """

    def __init__(self, cell: Cell, point: Vector, rules: Mapping[int, Valued], constants: Mapping[int, Number]) -> None:
        space, self.point, self._rules = cell.space, point, rules
        self._values: dict[int, Number | None] = {space.builder.unit: fmpq(1), **constants}
        scale = 1 if space.is_conic else point[-1]
        for variable, shift, x in zip(space.free, space.shifts, point):
            self._values[variable] = x / scale + self.at(shift)
        for variable, equation in cell.pinned.items():
            self._values[variable] = self.at(space.builder.variables[variable] - equation.polynomial)
        if (unit := rules.get(space.builder.unit)) is not None:
            # Of its ray, the point on the equation that defines the unit.
            length = unit.value(self)
            self._values |= {v: x / length if length else None for v, x in zip(space.free, point)}

    def __getitem__(self, variable: int) -> Number | None:
        if variable not in self._values:
            self._values[variable] = self._rules[variable].value(self)
        return self._values[variable]

    def at(self, poly: Poly) -> Number | None:
        """The polynomial's value here.

        It is exactly 0 where the terms cancel to the last digits, and None where a variable is undefined.
        """
        arguments = [fmpq(0)] * poly.context().nvars()
        for variable in variables_of(poly):
            if (value := self[variable]) is None:
                return None
            arguments[variable] = value
        value = poly(*arguments)
        if value.denominator.bit_length() > 100 and len(poly) > 1:
            sizes = poly.context().from_dict({powers: abs(coefficient) for powers, coefficient in poly.terms()})
            if abs(value) < _NOISE * sizes(*(shortened(abs(x), 8) for x in arguments)):
                return fmpq(0)
        return value


def shortened(value: Number, precision: int) -> Number:
    """Rounded down to so many significant bits, unless it is that short."""
    top, bottom = value.numerator.bit_length(), value.denominator.bit_length()
    if max(top, bottom) <= precision:
        return value
    step = fmpq(2) ** (top - bottom - precision)
    return (value / step).floor() * step
