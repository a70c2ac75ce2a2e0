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
from dataclasses import dataclass, field

from sossparse._algebra.expansion import Expander
from sossparse._algebra.numbers import ONE, ZERO, Rational, is_finite, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.matpower.network import Branch, Bus, Cost, DcLine, Generator, Network
from sossparse._problem.formulas import Formula, Or, Relation
from sossparse._problem.terms.table import TermTable
from sossparse._problem.written import WrittenProblem, finished
from sossparse._support.errors import ModelError

_Complex = tuple[Polynomial, Polynomial]
# |Y| / rating past which three of a solver's eight digits would be lost to that cancellation.
_STIFF = 30


def optimal_power_flow(network: Network) -> WrittenProblem:
    model, origins = _Model(), network.origins()
    for bus in network.buses:
        model.add_bus(bus, origins[bus.number])
    for generator in network.generators:
        model.add_generator(generator)
    for branch in network.branches:
        model.add_branch(branch)
    for line in network.dc_lines:
        model.add_dc_line(line)
    return model.problem()


def _times(left: _Complex, right: _Complex) -> _Complex:
    return left[0] * right[0] - left[1] * right[1], left[0] * right[1] + left[1] * right[0]


def _conjugate(value: _Complex) -> _Complex:
    return value[0], -value[1]


def _squared_size(value: _Complex) -> Polynomial:
    return value[0] * value[0] + value[1] * value[1]


@dataclass
class _Model:
    """The problem so far, as the parts of a network are added. `balances` has the net power into each bus."""

    table: TermTable = field(default_factory=lambda: TermTable(Expander()))
    names: list[str] = field(default_factory=list)
    levels: dict[int, float] = field(default_factory=dict)
    lower: dict[int, Rational] = field(default_factory=dict)
    upper: dict[int, Rational] = field(default_factory=dict)
    cost: Polynomial = field(default_factory=Polynomial)
    inequalities: list[Polynomial] = field(default_factory=list)
    equalities: list[Polynomial] = field(default_factory=list)
    formulas: list[Formula] = field(default_factory=list)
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
        """Adds the voltage V = Vr + i Vi of a bus and its limits, and begins its balance with the load and the shunt.

        `origin` is the angle, in degrees, from which all angles are measured.
        """
        (least, most), (magnitude, angle) = bus.limits, bus.start
        start = cmath.rect(to_float(min(max(magnitude, least), most)), math.radians((angle - origin) % 360))
        is_real = bus.is_reference and angle == origin
        real = self.variable(f"Vr[{bus.number}]", ZERO if is_real else -most, most, start.real)
        reach = ZERO if is_real else most
        self.voltages[bus.number] = voltage = real, self.variable(f"Vi[{bus.number}]", -reach, reach, start.imag)
        if bus.is_reference and not is_real:
            self._limit_angle(voltage, angle - origin, angle - origin)
        size = _squared_size(voltage)
        if least == most:
            self.equalities.append(size.plus(-(most**2)))
        else:
            if least > 0:
                self.inequalities.append(size.plus(-(least**2)))
            self.inequalities.append((-size).plus(most**2))
        (pd, qd), (gs, bs) = bus.load, bus.shunt
        self.balances[bus.number] = size.scaled(-gs).plus(-pd), size.scaled(bs).plus(-qd)

    def add_generator(self, generator: Generator) -> None:
        """Adds a generator's real and reactive power, with their costs and limits."""
        powers = [
            self.variable(f"{letter}g[{generator.number}]", *ends, to_float(start))
            for letter, ends, start in zip("PQ", generator.limits, generator.start)
        ]
        for balance, power in zip(self.balances[generator.bus], powers):
            balance.add_multiple(power)
        for cost, power in zip(generator.costs, powers):
            self._add_cost(cost, power)
        real, reactive = powers
        if generator.power_ratio is not None:
            self.equalities.append(reactive - real.scaled(generator.power_ratio))
        for limit in generator.capability_curve:
            self.inequalities.append((real.scaled(limit.real) + reactive.scaled(limit.reactive)).plus(limit.constant))

    def _add_cost(self, cost: Cost, power: Polynomial) -> None:
        [variable] = power.variables()
        pieces = [Polynomial({(variable,) * k: value for k, value in enumerate(piece) if value}) for piece in cost]
        self.cost.add_multiple(self.table.maximum(pieces))

    def add_dc_line(self, line: DcLine) -> None:
        """Adds a DC line's variables, its cost, and its terms in the balances of its buses.

        As in MATPOWER, a negative limit bounds the power at the second bus, and any other that at the first.
        """
        (low, high), (fixed, share), number = line.limits, line.losses, line.number
        if share >= 1:
            raise ModelError(f"DC line {number} loses all its power")
        ends = [(end + fixed) / (1 - share) if is_finite(end) and end < 0 else end for end in (low, high)]
        sent = self.variable(f"Pdc[{number}]", ends[0], ends[1], to_float(line.start))
        self._add_cost(line.cost, sent)
        given = -sent, sent.scaled(1 - share).plus(-fixed)
        for bus, side, real, reactive_limits in zip(line.buses, "ft", given, line.reactive_limits):
            self.balances[bus][0].add_multiple(real)
            self.balances[bus][1].add_multiple(self.variable(f"Qdc{side}[{number}]", *reactive_limits, 0.0))

    def add_branch(self, branch: Branch) -> None:
        """Subtracts the power that enters a branch from the balance at each end, and adds its limits.

        With the series admittance Y, the charging b and the complex tap ratio T, that power is (Y* - i b/2) |Vf|^2 /
        |T|^2 - Y* Vf Vt* / T at the first end, and (Y* - i b/2) |Vt|^2 - Y* Vf* Vt / T* at the second.
        """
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
            self._limit_angle(product, *branch.angle_limits)

    def _limit_angle(self, value: _Complex, low: Rational, high: Rational) -> None:
        """Adds the constraints that keep the angle of a complex value between `low` and `high`, in degrees.

        They are sin(angle - low) >= 0 and sin(high - angle) >= 0. If the limits are more than half a turn apart, only
        one of the two need hold.
        """
        (ahead, above), (_, beyond) = (_times(value, self._turn(-limit)) for limit in (low, high))
        if low == high:
            self.equalities.append(above)
            self.inequalities.append(ahead)
        elif high - low <= 180:
            self.inequalities += [above, -beyond]
        else:
            self.formulas.append(Or((Relation(above, ">="), Relation(-beyond, ">="))))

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
        sign = ONE if degrees < 180 else -ONE
        within = min(degrees % 180, -degrees % 180)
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
            formulas=tuple(self.formulas),
        )
        return finished(draft, range(len(self.names)), self.table)[0]
