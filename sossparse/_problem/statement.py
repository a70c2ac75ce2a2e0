"""The problem exactly as the user wrote it. Certificates and points are about this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import gmpy2

from sossparse._algebra.matrices import Matrix, entries, mapped
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, from_float, is_finite, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.constants import Constant, coefficient_intervals
from sossparse._problem.definitions import Definition


def granularity(polynomial: Polynomial, integers: frozenset[int]) -> Rational:
    """The greatest g of which the polynomial, less its constant, is a whole multiple wherever `integers` are whole."""
    values = [value for monomial, value in polynomial.items() if monomial]
    if not values or not polynomial.variables() <= integers:
        return ZERO
    return rational(gmpy2.gcd(*[v.numerator for v in values]), gmpy2.lcm(*[v.denominator for v in values]))


def _two_values(variable: int) -> Polynomial:
    return Polynomial({(variable, variable): ONE, (variable,): -ONE})


@dataclass(frozen=True)
class Statement:
    """Optimize `objective` where each inequality is >= 0, each equality is 0 and each variable is within its bounds.

    Irrational coefficients have no exact place in a polynomial. A problem that has some is kept in `written`, with each
    irrational constant as a further variable; the statement itself is then a rational stand-in for it.
    """

    names: tuple[str, ...]
    objective: Polynomial
    inequalities: tuple[Polynomial, ...] = ()
    equalities: tuple[Polynomial, ...] = ()
    lower: dict[int, Rational] = field(default_factory=dict)
    upper: dict[int, Rational] = field(default_factory=dict)
    sense: str = "min"
    # Each is positive semidefinite.
    matrices: tuple[Matrix, ...] = ()
    # The variables that are whole numbers. A binary one may also have, or only have, the equality x^2 = x.
    integers: frozenset[int] = field(default=frozenset(), compare=False)
    # The indices of the `facts` that hold with > 0. Bounds use their closure; points and refutations do not.
    strict: frozenset[int] = field(default=frozenset(), compare=False)
    # Pairs (w, p), if the objective was written as a constant plus a sum of w * p^2.
    squares: tuple[tuple[Rational, Polynomial], ...] = field(default=(), compare=False)
    # Starting values given in a file.
    levels: dict[int, float] = field(default_factory=dict, compare=False)
    written: "Statement | None" = field(default=None, compare=False)
    # The variables that stand for irrational constants. They come last.
    constants: dict[int, Constant] = field(default_factory=dict, compare=False)
    # The variables that stand for other terms than polynomials. They come after the user's, each after its arguments.
    defined: dict[int, Definition] = field(default_factory=dict, compare=False)
    # How many of the inequalities and of the equalities are the user's own, if others tie those variables.
    own_counts: tuple[int, int] | None = field(default=None, compare=False)
    # For each variable that occurs only in sin and cos: its cosine, which its sine follows, and its least value.
    angles: dict[int, tuple[int, float]] = field(default_factory=dict, compare=False)

    @property
    def own_names(self) -> tuple[str, ...]:
        return self.names[: len(self.names) - len(self.defined) - len(self.constants)]

    @cached_property
    def as_checked(self) -> "Statement":
        """For a point whose terms were worked out: without what ties the further variables."""
        if self.own_counts is None:
            return self
        lower, upper = ({v: e for v, e in ends.items() if v not in self.defined} for ends in (self.lower, self.upper))
        inequalities, equalities = self.inequalities[: self.own_counts[0]], self.equalities[: self.own_counts[1]]
        return replace(self, inequalities=inequalities, equalities=equalities, lower=lower, upper=upper)

    @cached_property
    def as_stated(self) -> "Statement":
        """For showing: also without the alternatives of an Or, which are no constraints on their own."""
        own, cases = self.as_checked, {v for v, definition in self.defined.items() if definition.kind == "case"}
        if not cases:
            return own
        kept = [
            tuple(p for p in part if cases.isdisjoint(p.variables())) for part in (own.inequalities, own.equalities)
        ]
        return replace(own, inequalities=kept[0], equalities=kept[1], integers=own.integers - cases)

    def in_canonical_form(self) -> "Statement":
        """For comparing: further variables are in the order of their names, and not in that in which they were met."""
        own = self.as_checked.with_binary_equalities()
        if not self.defined:
            return own
        order = [*range(len(self.own_names)), *sorted(self.defined, key=self.names.__getitem__)]
        move = partial(Polynomial.renumbered, place={old: new for new, old in enumerate(order)})
        return replace(
            own,
            names=tuple(self.names[variable] for variable in order),
            objective=move(own.objective),
            inequalities=tuple(map(move, own.inequalities)),
            equalities=tuple(map(move, own.equalities)),
            matrices=tuple(mapped(matrix, move) for matrix in own.matrices),
            defined={new: self.defined[old].mapped(move) for new, old in enumerate(order) if old in self.defined},
        )

    def only_excludes_a_pole(self, fact: int) -> bool:
        """Such a fact is strict, and its closure says nothing."""
        return (
            self.own_counts is not None and fact in self.strict and self.own_counts[0] <= fact < len(self.inequalities)
        )

    def completed(self, point: Sequence[Rational]) -> list[Rational] | None:
        """With each quotient, root and maximum worked out from the user's variables. None if one is undefined."""
        point = list(point)
        for variable, definition in self.precise.defined.items():
            if definition.kind in ("quotient", "root", "max"):
                point[variable] = definition.value(point)
                if point[variable] is None:
                    return None
        return point

    @property
    def sign(self) -> int:
        """The factor that turns the objective into one to minimize."""
        return 1 if self.sense == "min" else -1

    @cached_property
    def minimized(self) -> Polynomial:
        return self.objective if self.sign > 0 else -self.objective

    @cached_property
    def general_integers(self) -> frozenset[int]:
        """The whole numbers that no equality x^2 = x makes so."""
        implied = {v for h in self.equalities if len(h) == 2 for v in h.variables() if h == _two_values(v)}
        return self.integers - implied

    def with_binary_equalities(self) -> "Statement":
        """The same problem, with x^2 = x for each whole number that can only be 0 or 1, as a GAMS file is read."""
        binary = [v for v in sorted(self.general_integers) if self.lower.get(v, -1) > -1 and self.upper.get(v, 2) < 2]
        return replace(self, equalities=(*self.equalities, *map(_two_values, binary))) if binary else self

    @cached_property
    def granularity(self) -> Rational:
        """If the objective has only whole variables, its values lie this far apart. Otherwise 0."""
        return granularity(self.objective, self.integers)

    def attainable_from(self, bound: Rational) -> Rational:
        """The least value of the objective to minimize that its granularity allows at or above `bound`."""
        step, offset = self.granularity, self.minimized.offset
        return offset - (offset - bound) // step * step if step else bound

    @property
    def rounded(self) -> bool:
        """Whether irrational coefficients were replaced by rational ones."""
        return self.written is not None and not self.constants

    @cached_property
    def facts(self) -> tuple[Polynomial, ...]:
        """The inequalities, then the bounds as inequalities."""
        bounds = []
        for variable in sorted({*self.lower, *self.upper}):
            for slope, end in ((1, self.lower.get(variable, -INFINITY)), (-1, self.upper.get(variable, INFINITY))):
                if is_finite(end):
                    bounds.append(Polynomial.affine(variable, slope, -slope * end))
        return (*self.inequalities, *bounds)

    @cached_property
    def degree(self) -> int:
        return max(
            polynomial.degree for polynomial in (self.objective, *self.facts, *self.equalities, *entries(self.matrices))
        )

    @property
    def least_order(self) -> int:
        """The lowest order of relaxation that holds every polynomial as it is written."""
        return max(1, (self.degree + 1) // 2)

    @property
    def precise(self) -> "Statement":
        """The problem on which points are judged: this one, or the written one with all known digits put in."""
        return self if self.written is None else self.written._with_all_digits

    @cached_property
    def _with_all_digits(self) -> "Statement":
        return replace(self._evaluated(lambda value: value), written=None)

    def in_decimals(self) -> "Statement":
        """Of a written problem: the one that is shown, whose irrational coefficients are the nearest floats."""
        return self._evaluated(lambda value: from_float(to_float(value))) if self.constants else self

    def _evaluated(self, shortened: Callable[[Rational], Rational]) -> "Statement":
        def evaluated(polynomial: Polynomial) -> Polynomial:
            result = Polynomial()
            for monomial, (low, high) in coefficient_intervals(polynomial, self.constants).items():
                if not low <= 0 <= high:
                    result[monomial] = low if low == high else shortened((low + high) / 2)
            return result

        return replace(
            self,
            names=self.names[: len(self.names) - len(self.constants)],
            objective=evaluated(self.objective),
            inequalities=tuple(map(evaluated, self.inequalities)),
            equalities=tuple(map(evaluated, self.equalities)),
            defined={variable: definition.mapped(evaluated) for variable, definition in self.defined.items()},
            matrices=tuple(mapped(matrix, evaluated) for matrix in self.matrices),
            squares=(),
            written=self,
            constants={},
        )

    def value_at(self, point: Sequence[float]) -> float:
        """The objective, evaluated exactly so that large terms cannot cancel into noise."""
        return to_float(self.precise.objective_at([rational(value) for value in point]))

    def objective_at(self, point: Sequence[Rational]) -> Rational:
        if not self.squares:
            return self.objective.at(point)
        rise = sum((weight * (base.at(point) ** 2 - base.offset**2) for weight, base in self.squares), ZERO)
        return self.objective.offset + self.sign * rise
