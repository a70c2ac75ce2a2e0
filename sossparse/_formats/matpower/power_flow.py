"""AC optimal power flow in PGLib-OPF's model (Babaeinejadsarookolaee et al., 2019), with rectangular voltages.

All is in per unit, and a complex number is the pair of its real and imaginary parts. A branch from bus i to bus j has
the series admittance Y, the charging b and, at i, a transformer of ratio T = t exp(i shift). Into it flow

    S_from = (Y* - i b/2) |V_i|^2 / t^2 - Y* V_i V_j* / T
    S_to = (Y* - i b/2) |V_j|^2 - Y* (V_i V_j* / T)*

A rating bounds their sizes. That is of degree 4 in the voltages, which gives each branch a strong relaxation of its
own. But its terms are (|Y| / rating)^2 times as large as their sum, so on a stiff branch the powers are variables.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sossparse._algebra.expansion import Expander
from sossparse._algebra.numbers import ONE, ZERO, Rational, is_finite, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.terms.table import TermTable
from sossparse._problem.written import WrittenProblem, finished

Pair = tuple[Rational, Rational]
_Complex = tuple[Polynomial, Polynomial]
# |Y| / rating past which three of a solver's eight digits would be lost to that cancellation.
_STIFF = 30


class Bus(NamedTuple):
    """`limits` are those of the voltage's magnitude, and `start` is a magnitude and an angle in degrees."""

    number: int
    is_reference: bool
    load: Pair
    shunt: Pair
    limits: Pair
    start: Pair


class Generator(NamedTuple):
    """Each field is for the real and then the reactive power. A cost has its coefficients from the constant up."""

    number: int
    bus: int
    limits: Sequence[Sequence[Rational]]
    start: Pair
    costs: Sequence[Sequence[Rational]]


class Branch(NamedTuple):
    """Angles are in degrees."""

    number: int
    buses: tuple[int, int]
    impedance: Pair
    charging: Rational
    ratio: Rational
    shift: Rational
    rating: Rational | None
    angle_limits: Pair | None


def optimal_power_flow(buses: list[Bus], generators: list[Generator], branches: list[Branch]) -> WrittenProblem:
    model, origin = _Model(), next((bus.start[1] for bus in buses if bus.is_reference), ZERO)
    for bus in buses:
        model.add_bus(bus, origin)
    for generator in generators:
        model.add_generator(generator)
    for branch in branches:
        model.add_branch(branch)
    return model.problem()


def _times(left: _Complex, right: _Complex) -> _Complex:
    return left[0] * right[0] - left[1] * right[1], left[0] * right[1] + left[1] * right[0]


def _conjugate(value: _Complex) -> _Complex:
    return value[0], -value[1]


def _squared_size(value: _Complex) -> Polynomial:
    return value[0] * value[0] + value[1] * value[1]


@dataclass
class _Model:
    table: TermTable = field(default_factory=lambda: TermTable(Expander()))
    names: list[str] = field(default_factory=list)
    levels: dict[int, float] = field(default_factory=dict)
    lower: dict[int, Rational] = field(default_factory=dict)
    upper: dict[int, Rational] = field(default_factory=dict)
    cost: Polynomial = field(default_factory=Polynomial)
    inequalities: list[Polynomial] = field(default_factory=list)
    equalities: list[Polynomial] = field(default_factory=list)
    # By the number of the bus: its voltage, and the power that is left over there.
    voltages: dict[int, _Complex] = field(default_factory=dict)
    balances: dict[int, _Complex] = field(default_factory=dict)
    turns: dict[Rational, _Complex] = field(default_factory=dict)

    def variable(self, name: str, low: Rational, high: Rational, level: float) -> Polynomial:
        index = len(self.names)
        self.names.append(name)
        for ends, end in ((self.lower, low), (self.upper, high)):
            ends.update({index: end} if is_finite(end) else {})
        self.levels.update({index: level} if math.isfinite(level) else {})
        return Polynomial.monomial((index,))

    def add_bus(self, bus: Bus, origin: Rational) -> None:
        (least, most), (magnitude, angle) = bus.limits, bus.start
        start = cmath.rect(to_float(min(max(magnitude, least), most)), math.radians((angle - origin) % 360))
        real = self.variable(f"Vr[{bus.number}]", ZERO if bus.is_reference else -most, most, start.real)
        reach = ZERO if bus.is_reference else most
        self.voltages[bus.number] = voltage = real, self.variable(f"Vi[{bus.number}]", -reach, reach, start.imag)
        size = _squared_size(voltage)
        if least == most:
            self.equalities.append(size.plus(-(most**2)))
        else:
            self.inequalities += [size.plus(-(least**2))] * (least > 0) + [(-size).plus(most**2)]
        (pd, qd), (gs, bs) = bus.load, bus.shunt
        self.balances[bus.number] = size.scaled(-gs).plus(-pd), size.scaled(bs).plus(-qd)

    def add_generator(self, generator: Generator) -> None:
        for part, letter in enumerate("PQ"):
            index, (low, high) = len(self.names), generator.limits[part]
            power = self.variable(f"{letter}g[{generator.number}]", low, high, to_float(generator.start[part]))
            self.balances[generator.bus][part].add_multiple(power)
            for degree, coefficient in enumerate(generator.costs[part] if part < len(generator.costs) else ()):
                self.cost.add_term((index,) * degree, coefficient)

    def add_branch(self, branch: Branch) -> None:
        (r, x), ratio = branch.impedance, branch.ratio
        start, end = (self.voltages[bus] for bus in branch.buses)
        product = _times(start, _conjugate(end))
        # Y* = g + i s.
        g, s = r / (r**2 + x**2), x / (r**2 + x**2)
        series = Polynomial.constant(g / ratio), Polynomial.constant(s / ratio)
        shifted = _times(product, self._turn(-branch.shift)) if branch.shift else product
        sides = (("f", start, 1 / ratio**2, shifted), ("t", end, ONE, _conjugate(shifted)))
        for bus, (side, voltage, factor, across) in zip(branch.buses, sides):
            size, through = _squared_size(voltage).scaled(factor), _times(series, across)
            flow = size.scaled(g) - through[0], size.scaled(s - branch.charging / 2) - through[1]
            if branch.rating is not None:
                if g**2 + s**2 > (_STIFF * branch.rating) ** 2:
                    flow = self._named(flow, f"{side}[{branch.number}]", branch.rating)
                self.inequalities.append((-_squared_size(flow)).plus(branch.rating**2))
            for balance, part in zip(self.balances[bus], flow):
                balance.add_multiple(part, -ONE)
        if branch.angle_limits:
            # Within half a turn, low <= angle <= high says that sin(angle - low) >= 0 >= sin(angle - high).
            low, high = (_times(product, self._turn(-limit))[1] for limit in branch.angle_limits)
            self.inequalities += [low, -high]

    def _named(self, flow: _Complex, label: str, rating: Rational) -> _Complex:
        named = self.variable("P" + label, -rating, rating, 0.0), self.variable("Q" + label, -rating, rating, 0.0)
        self.equalities += [variable - part for variable, part in zip(named, flow)]
        return named

    def _turn(self, degrees: Rational) -> _Complex:
        """exp(i degrees). Its parts are irrational constants, unless they are 0, 1/2 or 1 in size (Niven's theorem)."""
        if degrees not in self.turns:
            self.turns[degrees] = self._sine(degrees + 90), self._sine(degrees)
        return self.turns[degrees]

    def _sine(self, degrees: Rational) -> Polynomial:
        degrees %= 360
        sign, within = (ONE if degrees < 180 else -ONE), min(degrees % 180, -degrees % 180)
        if (plain := {0: ZERO, 30: ONE / 2, 90: ONE}.get(within)) is not None:
            return Polynomial.constant(sign * plain)
        return self.table.function("sin", self.table.pi().scaled(within / 180)).scaled(sign)

    def problem(self) -> WrittenProblem:
        balances = [part for balance in self.balances.values() for part in balance if part]
        draft = WrittenProblem(
            tuple(self.names),
            self.cost,
            tuple(self.inequalities),
            (*balances, *self.equalities),
            self.lower,
            self.upper,
            levels=self.levels,
        )
        return finished(draft, range(len(self.names)), self.table)[0]
