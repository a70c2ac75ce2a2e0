"""The problem exactly as the user wrote it. Certificates and points are about this."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sossparse._algebra.numbers import INFINITY, ONE, Rational, is_finite, rational, to_float
from sossparse._algebra.polynomial import Polynomial


@dataclass(frozen=True)
class Statement:
    """Optimize `objective` where each inequality is >= 0, each equality is 0 and each variable is within its bounds."""

    names: tuple[str, ...]
    objective: Polynomial
    inequalities: tuple[Polynomial, ...] = ()
    equalities: tuple[Polynomial, ...] = ()
    lower: dict[int, Rational] = field(default_factory=dict)
    upper: dict[int, Rational] = field(default_factory=dict)
    sense: str = "min"
    # Whether an irrational coefficient was replaced by a decimal.
    rounded: bool = field(default=False, compare=False)
    # Pairs (w, p), if the objective was written as a constant plus a sum of w * p^2.
    squares: tuple[tuple[Rational, Polynomial], ...] = field(default=(), compare=False)
    # Starting values given in a file.
    levels: dict[int, float] = field(default_factory=dict, compare=False)

    @property
    def sign(self) -> int:
        """The factor that turns the objective into one to minimize."""
        return 1 if self.sense == "min" else -1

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
        return max(polynomial.degree for polynomial in (self.objective, *self.facts, *self.equalities))

    @property
    def least_order(self) -> int:
        """The lowest order of relaxation that holds every polynomial as it is written."""
        return max(1, (self.degree + 1) // 2)

    def value_at(self, point: Sequence[float]) -> float:
        """The objective, evaluated exactly so that large terms cannot cancel into noise."""
        return to_float(self.objective.at([rational(value) for value in point]))

    def violation_at(self, point: Sequence[float]) -> tuple[float, float]:
        """The largest violation of a constraint: as it is, and divided by its largest term if that exceeds 1."""
        exact = [rational(value) for value in point]
        absolute = scaled = 0.0
        for constraints, two_sided in ((self.facts, False), (self.equalities, True)):
            for constraint in constraints:
                terms = constraint.terms_at(exact)
                total = sum(terms)
                if total < 0 or (two_sided and total):
                    absolute = max(absolute, to_float(abs(total)))
                    scaled = max(scaled, to_float(abs(total) / max(ONE, *map(abs, terms))))
        return absolute, scaled
