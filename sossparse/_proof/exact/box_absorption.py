"""Writing a term as squares times bounds, less a constant: interval arithmetic made explicit.

The verifier's interval rule works in the user's variables, where a shifted box would make it very weak.
"""

from collections import defaultdict
from itertools import groupby
from math import prod

from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._reductions.ledger import UNIT, Derivation, Square
from sossparse._reductions.system import LOWER, UPPER
from sossparse._relaxation.instance import Instance

_RADIUS_IF_FIXED = rational(1, 2**40)


class BoxAbsorption:
    """Bounds the terms of a remainder on the box, by squares in scaled variables."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._radius = instance.ranges.radius
        self._squares: list[Square] = []
        # Negative multiples of squared monomials that remain to be bounded.
        self._owed: dict[Monomial, Rational] = defaultdict(rational)
        self._facts: dict[tuple[int, int, Rational], tuple[int, Rational]] = {}

    def add_nonnegative(self, monomial: Monomial, coefficient: Rational) -> None:
        powers = [(variable, len(list(repeats))) for variable, repeats in groupby(monomial)]
        root = tuple(variable for variable, power in powers for _ in range(power // 2))
        self._add(coefficient, root, [self._fact(variable, LOWER, ZERO) for variable, power in powers if power % 2])

    def add_bounded(self, monomial: Monomial, coefficient: Rational) -> None:
        """Bounds the term c u v from below by a square, less multiples of u^2 and v^2 that are bounded later."""
        left, right = monomial[::2], monomial[1::2]
        if left == right:
            self._owed[left] -= coefficient
            return
        # Any positive ratio is valid. This one balances the two squares, so that the constant is least.
        sizes = [prod((self._radius[v] or _RADIUS_IF_FIXED for v in half), start=ONE) for half in (left, right)]
        ratio = sizes[1] / sizes[0]
        weight = abs(coefficient) / (2 * ratio)
        self._squares.append(Square(weight, Polynomial({left: ratio, right: ONE if coefficient > 0 else -ONE})))
        self._owed[left] += weight * ratio**2
        self._owed[right] += weight

    def finish(self) -> tuple[list[Square], Rational]:
        """The squares, and the constant by which they exceed the terms: -u^2 t^2 = u^2 (r + t)(r - t) - r^2 u^2."""
        for degree in range(max(map(len, self._owed), default=0), 0, -1):
            for monomial in [monomial for monomial in self._owed if len(monomial) == degree]:
                amount, radius = self._owed[monomial], self._radius[monomial[-1]]
                self._add(amount, monomial[:-1], [self._fact(monomial[-1], side, radius) for side in (LOWER, UPPER)])
                self._owed[monomial[:-1]] += amount * radius**2
        return self._squares, self._owed[()]

    def _add(self, weight: Rational, root: Monomial, facts: list[tuple[int, Rational]]) -> None:
        times = tuple(fact for fact, _ in facts)
        self._squares.append(Square(weight * prod(factor for _, factor in facts), Polynomial.monomial(root), times))

    def _fact(self, variable: int, side: int, constant: Rational) -> tuple[int, Rational]:
        """A fact, and the factor that turns it into constant + side * t."""
        key = variable, side, constant
        if key not in self._facts:
            system, scaling = self._instance.system, self._instance.scaling
            wanted = scaling.outward(Polynomial.affine(variable, side, constant))
            slope = wanted[(variable,)]
            known = system.box[variable, LOWER if slope > 0 else UPPER].fact
            factor = slope / system.ledger.facts[known][(variable,)]
            slack = wanted.offset - factor * system.ledger.facts[known].offset
            if slack:
                reason = Derivation([Square(factor, UNIT, (known,)), Square(slack, UNIT)])
                known, factor = system.ledger.add_fact(wanted, reason), ONE
            self._facts[key] = known, factor
        return self._facts[key]
