"""Bounds on variables that follow from one constraint and the bounds on the others.

A constraint is read as q(x) + rest >= 0, where q holds the terms x and x^2, and the rest is at most some U by interval
arithmetic. Each lemma leaves U - rest to the verifier's own interval rule.
"""

from collections import defaultdict, deque

from sossparse._algebra.numbers import ONE, ZERO, Rational, bits, is_finite, rational, round_down, square_root
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._reductions.ledger import Derivation, Source, Square
from sossparse._reductions.system import LOWER, UPPER, System

# Visits of each term, on average: bounds can creep towards a limit for ever.
_PASSES = 12
# The share of a range that a new bound must remove to be worth its lemma.
_WORTH_NOTING = 0.05
# x^2 <= 0 proves no bound x <= 0, only x <= epsilon for each positive epsilon.
LEAST_RADIUS = rational(1, 2**30)


def loosened(value: Rational, side: int) -> Rational:
    """A bound that is short to write and hardly weaker."""
    return value if bits(value) <= 48 else side * round_down(side * value, abs(value) / 10**7)


def propagate(system: System, impose: bool, divide: bool = False) -> bool:
    """Bounds the variables by each constraint in turn, while that narrows them. Returns whether a bound was found.

    `divide` also excludes one branch of a constraint such as x^2 >= 1.
    """
    sources = list(system.sources())
    users = defaultdict(list)
    for number, source in enumerate(sources):
        for variable in source.polynomial.variables():
            users[variable].append(number)
    queue, waiting = deque(range(len(sources))), set(range(len(sources)))
    work = _PASSES * sum(len(source.polynomial) for source in sources)
    found = False
    while queue and work > 0 and system.contradiction is None:
        number = queue.popleft()
        waiting.remove(number)
        work -= len(sources[number].polynomial)
        for variable in _Constraint(system, sources[number]).tighten(impose, divide):
            found = True
            queue.extend(user for user in users[variable] if user not in waiting)
            waiting.update(users[variable])
    return found


class _Constraint:
    """One constraint, with the largest value that each of its parts takes on the box."""

    def __init__(self, system: System, source: Source) -> None:
        self._system, self._source = system, source
        self._maxima = {monomial: system.term_maximum(monomial, c) for monomial, c in source.polynomial.items()}
        self._unbounded = {monomial for monomial, value in self._maxima.items() if not is_finite(value)}
        self._total = sum((value for value in self._maxima.values() if is_finite(value)), ZERO)
        self._uses = system.box_facts(source.polynomial)
        self._tightened: list[int] = []

    def tighten(self, impose: bool, divide: bool) -> list[int]:
        """Bounds each variable by this constraint, with the other terms at their largest. Returns those that narrowed.

        What is left in one variable is linear, or a quadratic whose roots give the bounds.
        """
        polynomial = self._source.polynomial
        if not self._unbounded and self._total < 0:
            self._refute(self._total, [])
        elif len(self._unbounded) <= 2:
            for x in sorted({monomial[0] for monomial in polynomial if 0 < len(monomial) <= 2}):
                slope, curvature = polynomial.get((x,), ZERO), polynomial.get((x, x), ZERO)
                if slope and (rest := self._rest((x,))) is not None:
                    side = LOWER if slope > 0 else UPPER
                    self._offer(x, side, loosened(-rest / slope, side), self._cite(1 / abs(slope), []), impose)
                if curvature and (rest := self._rest((x,), (x, x))) is not None:
                    middle = -slope / (2 * curvature)
                    squared_radius = middle**2 - rest / curvature
                    if curvature < 0:
                        self._between_roots(x, -curvature, middle, squared_radius)
                    elif divide and squared_radius > 0:
                        self._past_a_root(x, curvature, middle, squared_radius)
        return self._tightened

    def _rest(self, *without: Monomial) -> Rational | None:
        if not self._unbounded.issubset(without):
            return None
        return self._total - sum((self._maxima.get(m, ZERO) for m in without if m not in self._unbounded), ZERO)

    def _cite(self, weight: Rational, squares: list[Square]) -> Derivation:
        return self._source.cite(Derivation(squares, uses=self._uses), weight)

    def _offer(self, x: int, side: int, value: Rational, reason: Derivation, impose: bool) -> bool:
        if not self._system.improves(x, side, value, _WORTH_NOTING) or bits(value) > 200:
            return False
        self._system.derive_bound(x, side, value, reason, impose)
        self._tightened.append(x)
        return True

    def _refute(self, negative: Rational, squares: list[Square]) -> None:
        self._system.contradiction = self._system.ledger.add_fact(
            Polynomial.constant(negative), self._cite(ONE, squares)
        )

    def _between_roots(self, x: int, weight: Rational, middle: Rational, squared_radius: Rational) -> None:
        """Bounds x from a constraint (x - middle)^2 <= r^2.

        With u = x - middle, the proof is 2r (r - u) = (u - r)^2 + (r^2 - u^2). Relaxations imply the bound, so it is
        not imposed.
        """
        if squared_radius < 0:
            return self._refute(weight * squared_radius, [Square(weight, Polynomial.affine(x, 1, -middle))])
        least = square_root(squared_radius)[0] or LEAST_RADIUS * max(ONE, abs(middle))
        for side in (LOWER, UPPER):
            value = loosened(middle - side * least, side)
            radius = abs(value - middle)
            tangent = Square(1 / (2 * radius), Polynomial.affine(x, 1, -value))
            self._offer(x, side, value, self._cite(1 / (2 * radius * weight), [tangent]), impose=False)

    def _past_a_root(self, x: int, weight: Rational, middle: Rational, squared_radius: Rational) -> None:
        """Bounds x from a constraint (x - one root)(x - the other) >= 0, if its bounds already keep it off one root.

        The proof divides by that positive factor.
        """
        radius = squared_radius / square_root(squared_radius)[0]
        for side, known in zip((LOWER, UPPER), self._system.interval(x)):
            value = loosened(middle + side * radius, side)
            other = 2 * middle - value
            if side * (value - middle) > 0 and is_finite(known) and side * (known - other) > 0:
                reason = self._cite(1 / weight, [])
                reason.multiplier = Polynomial.affine(x, side, -side * other)
                reason.uses += (self._system.box[x, side].fact,)
                self._system.divided |= self._offer(x, side, value, reason, impose=True)
