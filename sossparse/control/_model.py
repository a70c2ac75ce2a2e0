"""A flow as polynomials in well-scaled variables.

The states are shifted and scaled. The sine and the cosine of each angle become variables of their own, which are tied
to the angle by the unit circle and by Taylor's polynomials. Quotients are brought over one denominator. Each new symbol
is named after what it stands for, so that a certificate prints as a statement about the user's states.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

import sossparse as sos

# States up to which an unknown function has all monomials. Beyond, it has those in states that interact.
FEW_STATES = 6
# The least degree of the Taylor bounds on sines and cosines.
TIE_DEGREE = 6
# A state is rescaled only if its natural unit is further from 1 than this many doublings.
_NEAR_UNIT = 1.6


class Angle(NamedTuple):
    """An argument of sines and cosines, with its sine and with 1 less its cosine, in the model's variables."""

    value: Any
    sine: Any
    versine: Any

    def circle(self) -> Any:
        return sp.Eq(self.sine**2 + self.versine**2, 2 * self.versine)

    def taylor_bounds(self, degree: int) -> list[Any]:
        """Inequalities up to this even degree that hold for every real angle a, and are tight to a high order at 0.

        The partial sums of the series of a sin(a), and of 1 - cos(a), lie in turn above and below those functions.
        """
        a, bounds = self.value, []
        for function, shift in ((a * self.sine, 1), (self.versine, 0)):
            for last in (degree // 2 - 1, degree // 2):
                series = sp.Add(
                    *((-1) ** (k + 1) * a ** (2 * k) / sp.factorial(2 * k - shift) for k in range(1, last + 1))
                )
                bounds.append(function <= series if last % 2 else function >= series)
        return bounds


class Model:
    """The flow z' = numerators / denominator, where z is the state less `centre`, in units that balance the terms.

    `others` are further expressions or relations, which also bear on the units and the angles. If `widths` are given,
    only states within about so much of the centre matter, and those are the units.
    """

    def __init__(
        self,
        flow: Mapping[Any, Any],
        centre: Mapping[Any, Any],
        others: Sequence[Any] = (),
        widths: Sequence[float] = (),
    ) -> None:
        """Chooses the units, and then makes the variables and the polynomials."""
        plain = {state: sp.Dummy() for state in flow}
        shift = {state: plain[state] + centre.get(state, 0) for state in flow}
        rates = {plain[state]: rate.xreplace(shift) for state, rate in flow.items()}
        sides = [own.lhs - own.rhs if own.is_Relational else own for own in others]
        units = _units(rates, [own.xreplace(shift) for own, given in zip(sides, others) if given.is_Relational])
        units = list(map(_power_of_two, widths)) or units
        self._flow, self._centre, self._units, self._is_local = flow, centre, units, bool(widths)
        meanings = [(state - centre.get(state, 0)) / unit for state, unit in zip(flow, units)]
        self._meanings: dict[Any, Any] = {}
        self.states = list(map(self._symbol_for, meanings))
        self._inward = {state: unit * z + centre.get(state, 0) for state, unit, z in zip(flow, units, self.states)}
        self.smooth_rates = [rate.xreplace(self._inward) / unit for rate, unit in zip(flow.values(), units)]
        self.angles: dict[Any, Angle] = {}
        fractions = [sp.together(self._with_angles(rate)).as_numer_denom() for rate in self.smooth_rates]
        self.denominator = _common_denominator([bottom for _, bottom in fractions])
        self.numerators = [sp.expand(top * sp.cancel(self.denominator / bottom)) for top, bottom in fractions]
        self.others = [self._polynomial(own) for own in others]

    def fitted_to(self, function: Any) -> tuple["Model", Any]:
        """The model whose units are the half-widths of the ellipsoid where a quadratic is 1, and the quadratic."""
        inverse = np.linalg.inv(np.array(sp.hessian(function, self.states), float) / 2)
        widths = [float(unit) * width for unit, width in zip(self._units, np.sqrt(inverse.diagonal()).tolist())]
        other = Model(self._flow, self._centre, widths=widths)
        pairs = zip(self.states, other.states, self._units, other._units)
        return other, function.xreplace({old: new * new_unit / old_unit for old, new, old_unit, new_unit in pairs})

    def outward(self, expression: Any) -> Any:
        """An expression in the model's variables as one in the user's states."""
        return expression.xreplace(self._meanings)

    def rate_of(self, function: Any) -> Any:
        """The rate at which a function of the variables changes along the flow, times the denominator."""
        return sp.Add(*(function.diff(z) * rate for z, rate in self._rates.items() if function.has(z)))

    @cached_property
    def _rates(self) -> dict[Any, Any]:
        rates = dict(zip(self.states, self.numerators))
        for value, sine, versine in () if self._is_local else self.angles.values():
            turning = sp.Add(*(value.diff(z) * rate for z, rate in zip(self.states, self.numerators)))
            rates |= {sine: (1 - versine) * turning, versine: sine * turning}
        return rates

    @cached_property
    def pure_angles(self) -> list[Any]:
        """The states that occur only within sines and cosines."""
        used = set().union(*(own.free_symbols for own in (*self.numerators, self.denominator, *self.others)))
        return [z for z in self.states if z not in used and any(angle.has(z) for angle in self.angles)]

    def ties(self, degree: int = TIE_DEGREE) -> list[Any]:
        """What is known of the sines and cosines: the circles, and Taylor's bounds of this degree unless it is 0."""
        bounds = [bound for angle in self.angles.values() for bound in angle.taylor_bounds(degree)] if degree else []
        return [*(angle.circle() for angle in self.angles.values()), *bounds]

    def proofs_of_ties(self, degree: int = TIE_DEGREE) -> list[Any]:
        """Certificates that those bounds hold for the sine and the cosine of any angle."""
        a = sp.Symbol("angle")
        return list(map(sos.prove, Angle(a, sp.sin(a), 1 - sp.cos(a)).taylor_bounds(degree))) if self.angles else []

    def monomials(self, least: int, most: int, variables: Sequence[Any] | None = None) -> list[Any]:
        """The monomials of an unknown function. With many states, each is in one state and those that drive it."""
        variables = self.states if variables is None else variables
        groups = [list(variables)]
        if len(self.states) > FEW_STATES:
            groups = [[v for v in variables if v == own or self._drives(v, own)] for own in variables]
        products = (
            sp.Mul(*factors)
            for group in groups
            for degree in range(least, most + 1)
            for factors in combinations_with_replacement(group, degree)
        )
        return list(dict.fromkeys(products))

    def _drives(self, variable: Any, other: Any) -> bool:
        return variable in self._drivers[other]

    @cached_property
    def _drivers(self) -> dict[Any, set[Any]]:
        """The variables in each one's rate, with the states within those that are sines or cosines."""
        within = {own: angle.value.free_symbols for angle in self.angles.values() for own in angle[1:]}
        symbols = {variable: rate.free_symbols for variable, rate in self._rates.items()}
        return {variable: own.union(*(within.get(v, ()) for v in own)) for variable, own in symbols.items()}

    def _symbol_for(self, meaning: Any) -> Any:
        """A new variable, named after what it stands for."""
        symbol = sp.Symbol(f"({meaning})" if meaning.is_Add or meaning.is_Mul else str(meaning))
        if symbol in self._meanings:
            raise sos.ModelError(f"two different states or terms are both written {symbol}; rename one")
        self._meanings[symbol] = meaning
        return symbol

    def _polynomial(self, given: Any) -> Any:
        """An expression or a relation in the model's variables."""
        if given.is_Relational:
            return given.func(self._polynomial(given.lhs - given.rhs), 0, evaluate=False)
        return self._with_angles(given.xreplace(self._inward))

    def _with_angles(self, expression: Any) -> Any:
        """The expression with variables for its sines and cosines. Any other function of the states is refused."""
        for kind in (sp.tan, sp.cot, sp.sec, sp.csc):
            expression = expression.replace(kind, _AS_WAVES[kind])
        expression = expression.replace(lambda node: isinstance(node, sp.sin | sp.cos), _split_wave)
        images = {}
        for wave in sorted(expression.atoms(sp.sin, sp.cos), key=sp.default_sort_key):
            if wave.free_symbols and wave.args[0].is_polynomial():
                angle = self._angle(wave.args[0])
                images[wave] = angle.sine if isinstance(wave, sp.sin) else 1 - angle.versine
        expression = expression.xreplace(images)
        for node in sp.preorder_traversal(expression):
            is_plain = node.is_Add or node.is_Mul or node.is_Symbol or (node.is_Pow and node.exp.is_Integer)
            if not is_plain and node.free_symbols:
                raise sos.ModelError(
                    f"{self.outward(node)} is not supported: a flow and its sets may have polynomials, quotients, "
                    "sines and cosines. Make that term a further state, with its own rate"
                )
        return expression

    def _angle(self, value: Any) -> Angle:
        """The variables of an angle. Near the centre they are sin(a) - a and 1 - cos(a), each scaled."""
        if value not in self.angles:
            plain, units = sp.S.Zero, [sp.S.One, sp.S.One]
            if self._is_local:
                reach = float(sum(map(abs, value.as_coefficients_dict().values())))
                plain, units = value, [_power_of_two(min(reach**3 / 6, reach)), _power_of_two(min(reach**2 / 2, 1))]
            angle = self.outward(value)
            meanings = (sp.sin(angle) - self.outward(plain)) / units[0], (1 - sp.cos(angle)) / units[1]
            symbols = list(map(self._symbol_for, meanings))
            self.angles[value] = Angle(value, plain + units[0] * symbols[0], units[1] * symbols[1])
        return self.angles[value]


_AS_WAVES = {
    sp.tan: lambda a: sp.sin(a) / sp.cos(a),
    sp.cot: lambda a: sp.cos(a) / sp.sin(a),
    sp.sec: lambda a: 1 / sp.cos(a),
    sp.csc: lambda a: 1 / sp.sin(a),
}


def _split_wave(wave: Any) -> Any:
    """A sine or cosine in terms of those of an angle that vanishes at the centre, by the addition formulas."""
    shift, angle = sp.expand(wave.args[0]).as_independent(*wave.free_symbols, as_Add=True)
    if isinstance(wave, sp.sin):
        return sp.sin(angle) * sp.cos(shift) + sp.cos(angle) * sp.sin(shift)
    return sp.cos(angle) * sp.cos(shift) - sp.sin(angle) * sp.sin(shift)


def _power_of_two(size: float) -> Any:
    return sp.Integer(2) ** round(np.log2(size))


def _common_denominator(denominators: list[Any]) -> Any:
    """Their least common multiple, scaled so that it is 1 at the centre unless it vanishes there."""
    common = sp.expand(sp.lcm_list([own for own in set(denominators) if own.free_symbols] or [1]))
    return sp.expand(common / (common.as_independent(*common.free_symbols, as_Add=True)[0] or 1))


def _units(rates: Mapping[Any, Any], boundaries: Sequence[Any]) -> list[Any]:
    """A power of two for each state, such that the terms of all rates are about as quick as one another.

    Likewise the terms of each boundary and each denominator get one size, and each angle the size 1. That is a problem
    of least squares in the logarithms of the units, of the common speed, and of each polynomial's own size.
    """
    place = {state: k for k, state in enumerate(rates)}
    rows: list[tuple[dict[Any, float], float]] = []

    def add(polynomial: Any, offset: Mapping[Any, float]) -> None:
        """Asks that the logarithm of each term, plus the combination `offset` of the unknowns, be 0."""
        for term in sp.Add.make_args(sp.expand(polynomial)):
            coefficient, monomial = term.as_independent(*term.free_symbols, as_Add=False)
            powers = {state: float(power) for state, power in monomial.as_powers_dict().items() if state in place}
            if coefficient != 0:
                rows.append(({k: powers.get(k, 0) + offset.get(k, 0) for k in {*powers, *offset}}, _log2(coefficient)))

    def near_the_centre(expression: Any) -> Any:
        """The expression with the first terms of each sine's and cosine's series in its place."""
        for wave in expression.atoms(sp.sin, sp.cos):
            add(wave.args[0] - wave.args[0].as_independent(*wave.free_symbols, as_Add=True)[0], {})
        return expression.replace(sp.sin, lambda a: a).replace(sp.cos, lambda a: 1)

    for number, (state, rate) in enumerate(rates.items()):
        top, bottom = sp.together(near_the_centre(rate)).as_numer_denom()
        add(top, {state: -1, "speed": -1, ("denominator", number): -1})
        add(bottom, {("denominator", number): -1})
    for number, boundary in enumerate(boundaries):
        add(near_the_centre(boundary), {("boundary", number): -1})
    keys = list(dict.fromkeys([*place, *(key for row, _ in rows for key in row)]))
    matrix = np.array([[row.get(key, 0.0) for key in keys] for row, _ in rows]).reshape(-1, len(keys))
    # What the terms leave open is settled by keeping the user's units.
    matrix = np.vstack([matrix, 1e-3 * np.eye(len(place), len(keys))])
    exponents = np.linalg.lstsq(matrix, [*(-size for _, size in rows), *[0.0] * len(place)])[0][: len(place)]
    return [sp.Integer(2) ** round(own) if abs(own) > _NEAR_UNIT else sp.S.One for own in exponents.tolist()]


def _log2(number: Any) -> float:
    return float(sp.log(abs(sp.Float(number.evalf())))) / np.log(2)
