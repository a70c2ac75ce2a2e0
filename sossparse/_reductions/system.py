"""A problem part-way through its reductions: an objective to minimize, and the constraints that are in force."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from sossparse._algebra.intervals import term_range
from sossparse._algebra.matrices import components, contracted, support
from sossparse._algebra.numbers import INFINITY, Rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._problem.statement import Statement
from sossparse._reductions.ledger import UNIT, Derivation, Form, Ledger, Multiple, Reason, Source, Square

# The two sides of a variable. A bound b on a side says that side * (x - b) >= 0, and -side is the other side.
LOWER, UPPER = 1, -1
# A relative change of a bound below this is of no use to a solver in floating point.
_RESOLUTION = 1e-10
# Terms from which evaluating an objective takes longer than the overhead of a local solver's step.
_LONG_OBJECTIVE = 5_000


class Bound(NamedTuple):
    """One end of a variable's interval, with the number of the `fact` in the ledger that states it."""

    value: Rational
    fact: int


class Inverse(Protocol):
    """How to undo a reduction that removed variables: `images` gives each in terms of those that stayed."""

    images: dict[int, Polynomial]

    def divide(self, polynomial: Polynomial) -> tuple[Polynomial, list[Multiple]]: ...


class System:
    """A statement with the constraints and bounds that are in force.

    Constraints are numbers in the ledger. Bounds are keyed by (variable, LOWER or UPPER).

    `box` holds the tightest bounds known. `imposed` holds those that relaxations take as constraints; the others follow
    from constraints that are in force, and serve for scaling and for bounding residuals.
    """

    def __init__(self, statement: Statement) -> None:
        """Starts from the statement's own constraints; those that are linear in one variable go into the box."""
        self.statement = statement
        self.ledger = Ledger(statement)
        self.objective = statement.minimized
        self.variables = list(range(len(statement.names)))
        self.inequalities: list[int] = []
        self.equalities: list[int] = []
        self.box: dict[tuple[int, int], Bound] = {}
        self.imposed: dict[tuple[int, int], Bound] = {}
        self.inverses: list[Inverse] = []
        # The inequalities that enclose elementary functions on the box. A smaller box gets better ones in their place.
        self.enclosures: set[int] = set()
        # A fact that is a negative constant.
        self.contradiction: int | None = None
        # Whether a fact rests on dividing by a positive factor.
        self.divided = False
        # Variables that a double root pins, though no proof can say more than that they are very near it.
        self.pinned: dict[int, Rational] = {}
        # If it is set, all facts may assume that the objective is at most this, and bounds hold only up to it.
        self.cutoff: Rational | None = None
        self._seen: dict[Any, int] = {}
        for fact in range(len(statement.facts)):
            if fact not in statement.poles:
                self.require(fact)
        for equality in range(len(statement.equalities)):
            self.require_zero(equality)
        # The diagonal of a matrix bounds variables, and is all that a linear program sees of it.
        first = len(statement.names)
        for number, matrix in enumerate(statement.matrices):
            for row in range(len(matrix)):
                self.require(self.form_fact(Polynomial.monomial((first + row,)), number))
        self._supports = list(map(support, statement.matrices))
        self.in_matrices = set[int]().union(*(polynomial.variables() for polynomial in self._supports))

    def form_fact(self, vector: Polynomial, number: int) -> int:
        """The fact v' M v >= 0 for a vector in markers; see `contracted`."""
        matrix, first = self.statement.matrices[number], len(self.statement.names)
        form = Form(components(vector, first, len(matrix)), number)
        return self.ledger.add_fact(contracted(vector * vector, matrix, first), Derivation(forms=(form,)))

    def copy(self) -> "System":
        """Shares the ledger."""
        other = copy.copy(self)
        for name in ("variables", "inequalities", "equalities", "box", "imposed", "inverses", "pinned", "_seen"):
            setattr(other, name, copy.copy(getattr(self, name)))
        return other

    def require(self, fact: int) -> None:
        """Put a fact in force, unless it says nothing new."""
        polynomial = self.ledger.facts[fact]
        terms = [monomial for monomial in polynomial if monomial]
        if not terms:
            self.contradiction = fact if polynomial.offset < 0 else self.contradiction
        elif len(terms) == 1 and len(terms[0]) == 1:
            self.note_bound(fact, impose=True)
        elif self._seen.setdefault(polynomial.direction(), fact) == fact:
            opposite = self._seen.get((-polynomial).direction())
            if opposite is not None and opposite in self.inequalities:
                self.inequalities.remove(opposite)
                self.require_zero(self.ledger.pinch(fact, opposite))
            else:
                self.inequalities.append(fact)

    def drop_enclosures(self) -> None:
        self.inequalities = [fact for fact in self.inequalities if fact not in self.enclosures]
        self.enclosures = set()

    def require_zero(self, equality: int) -> None:
        """Puts an equality of the ledger in force, unless a multiple of it is. A constant one is a contradiction."""
        polynomial = self.ledger.equalities[equality]
        if polynomial and not polynomial.degree:
            above, below = self.ledger.equality_sources(equality)
            source = below if polynomial.offset > 0 else above
            self.contradiction = self.ledger.add_fact(source.polynomial, source.cite(Derivation()))
        elif polynomial:
            key = "=", frozenset(polynomial.scaled(1 / polynomial[max(polynomial)]).items())
            if self._seen.setdefault(key, equality) == equality:
                self.equalities.append(equality)

    def note_bound(self, fact: int, impose: bool) -> None:
        """Records a fact that is linear in one variable as its bound, rounded inward for a whole number.

        Ends that meet give an equality, and ends that cross a contradiction.
        """
        polynomial = self.ledger.facts[fact]
        [variable] = max(polynomial)
        slope = polynomial[(variable,)]
        side = LOWER if slope > 0 else UPPER
        bound = Bound(-polynomial.offset / slope, fact)
        if variable in self.statement.integers and bound.value.denominator != 1:
            return self.note_bound(self._rounded(variable, side, bound), impose=True)
        for bounds in (self.box, self.imposed) if impose else (self.box,):
            if (variable, side) not in bounds or side * bound.value > side * bounds[variable, side].value:
                bounds[variable, side] = bound
        low, high = self.interval(variable)
        if low >= high:
            facts = [self.box[variable, end].fact for end in (LOWER, UPPER)]
            if low == high:
                self.require_zero(self.ledger.pinch(*facts))
            else:
                squares = [Square(1 / abs(self.ledger.facts[f][(variable,)]), UNIT, (f,)) for f in facts]
                self.contradiction = self.ledger.add_fact(Polynomial.constant(high - low), Derivation(squares))

    def _rounded(self, variable: int, side: int, bound: Bound) -> int:
        """The next whole number: if the variable were one short of that, it would be short of the bound."""
        whole = -side * (-side * bound.value // 1)
        weight = 1 / (1 - side * (whole - bound.value))
        cited = Square(weight / abs(self.ledger.facts[bound.fact][(variable,)]), UNIT, (bound.fact,))
        return self.ledger.by_contradiction(
            Polynomial.affine(variable, side, -side * whole),
            lambda denied: Derivation([cited, Square(weight, UNIT, (denied,))]),
            is_integer=True,
        )

    def derive_bound(self, variable: int, side: int, value: Rational, reason: Reason, impose: bool) -> None:
        """Records the bound side * (variable - value) >= 0, with the `reason` that proves it."""
        self.note_bound(self.ledger.add_fact(Polynomial.affine(variable, side, -side * value), reason), impose)

    def interval(self, variable: int) -> tuple[Rational, Rational]:
        low, high = self.box.get((variable, LOWER)), self.box.get((variable, UPPER))
        return low.value if low else -INFINITY, high.value if high else INFINITY

    def is_boxed(self, variable: int) -> bool:
        return (variable, LOWER) in self.box and (variable, UPPER) in self.box

    def improves(self, variable: int, side: int, value: Rational, share: float) -> bool:
        """Whether `value` is a first bound on that side, or cuts off more than `share` of the range."""
        if (variable, side) not in self.box:
            return True
        low, high = self.interval(variable)
        old = low if side == LOWER else high
        width = high - low if self.is_boxed(variable) else max(abs(old), abs(value))
        if variable in self.statement.integers:
            value = -side * (-side * value // 1)
        # Propagation can contract to a point for ever; it is left at a width that floating point still resolves.
        return bool(side * (value - old) > max(share * width, _RESOLUTION * max(1, abs(old))))

    def box_facts(self, polynomial: Polynomial) -> tuple[int, ...]:
        keys = [(variable, side) for variable in sorted(polynomial.variables()) for side in (LOWER, UPPER)]
        return tuple(self.box[key].fact for key in keys if key in self.box)

    def term_maximum(self, monomial: Monomial, coefficient: Rational) -> Rational:
        """The term's largest value on the box, by interval arithmetic exactly as the verifier does it."""
        return term_range(monomial, coefficient, self.interval)[1]

    def sources(self) -> Iterator[Source]:
        """The constraints in force other than bounds, each equality with both signs."""
        yield from map(self.ledger.fact_source, self.inequalities)
        for equality in self.equalities:
            yield from self.ledger.equality_sources(equality)

    def constraints(self) -> list[Polynomial]:
        """The polynomials that shape a relaxation: the inequalities, the equalities, and each matrix's monomials."""
        scalars = [self.ledger.facts[f] for f in self.inequalities] + [
            self.ledger.equalities[e] for e in self.equalities
        ]
        return scalars + self._supports

    @property
    def least_order(self) -> int:
        return max(1, *((polynomial.degree + 1) // 2 for polynomial in (self.objective, *self.constraints())))

    def objective_multiples(self) -> list[Multiple]:
        """What the user's objective, turned into one to minimize, exceeds `objective` by."""
        polynomial, multiples = self.statement.minimized, []
        for inverse in self.inverses:
            polynomial, more = inverse.divide(polynomial)
            multiples += more
        return multiples

    def written_squares(self) -> list[tuple[Rational, Polynomial]]:
        """The statement's weighted squares, in the variables that are left. The objective is a constant plus these."""
        return [(weight, self.reduced(base)) for weight, base in self.statement.squares]

    def short_squares(self) -> list[tuple[Rational, Polynomial]]:
        """The same, if they are much shorter than the expanded objective, and otherwise none."""
        written = sum(len(base) for _, base in self.statement.squares)
        is_long = len(self.objective) > max(_LONG_OBJECTIVE, 3 * written)
        return self.written_squares() if is_long else []

    def shapes(self) -> list[Polynomial]:
        """What decides the variables' scales: the objective, or its bases if they are shorter; and the constraints."""
        bases = [base for _, base in self.short_squares()]
        return [*(bases or [self.objective]), *self.constraints()]

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        for inverse in self.inverses:
            polynomial = inverse.divide(polynomial)[0]
        return polynomial

    def restore(self, point: list[Rational]) -> list[Rational]:
        """Fill in the eliminated variables."""
        for inverse in reversed(self.inverses):
            for variable, image in inverse.images.items():
                point[variable] = image.at(point)
        return point


def end_of(interval: tuple[Rational, Rational], side: int) -> Rational:
    return interval[0] if side == LOWER else interval[1]
