"""The values of terms and the truth of formulas at a point, or at all points of a small box."""

from collections.abc import Mapping, Sequence

from sossparse._algebra.intervals import Interval, range_of, signs_within
from sossparse._algebra.numbers import ZERO, Rational, bits, is_finite, power_of_two, round_to
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import SIGNS, And, Defined, Formula, Not, Relation
from sossparse._problem.terms import Term

# A value of more bits than this is shortened to a quarter of them, or nested terms would double its length each time.
_MOST_BITS = 1600


def _all_hold(truths: list[bool | None]) -> bool | None:
    """The conjunction in Kleene's logic: false if a part is, and otherwise open (None) if a part is."""
    if False in truths:
        return False
    return None if None in truths else True


class Valuation:
    """Three-valued logic: a formula is true, false, or None where what is known of the values leaves that open."""

    def __init__(self) -> None:
        # The terms that are not known to be defined, each with whether it is: False, or None if that is open.
        self.undefined: dict[int, bool | None] = {}

    def signs(self, polynomial: Polynomial) -> frozenset[int]:
        """The signs that the polynomial may have."""
        raise NotImplementedError

    def holds(self, formula: Formula) -> bool | None:
        """Whether the formula holds, or None if that cannot be told."""
        if isinstance(formula, Defined):
            return self._is_defined(formula.polynomial)
        if isinstance(formula, Relation):
            if (is_defined := self._is_defined(formula.polynomial)) is False:
                return False
            possible, wanted = self.signs(formula.polynomial), SIGNS[formula.kind]
            if possible <= wanted:
                return is_defined
            return False if possible.isdisjoint(wanted) else None
        if isinstance(formula, Not):
            truth = self.holds(formula.part)
            return None if truth is None else not truth
        truths = list(map(self.holds, formula.parts))
        if isinstance(formula, And):
            return _all_hold(truths)
        if True in truths:
            return True
        return None if None in truths else False

    def _is_defined(self, polynomial: Polynomial) -> bool | None:
        if not self.undefined:
            return True
        return _all_hold([self.undefined.get(term, True) for term in polynomial.variables()])

    def note_domain(self, number: int, term: Term) -> bool | None:
        """Finds out whether a term is defined, and remembers it."""
        if not (is_defined := self.holds(term.domain())):
            self.undefined[number] = is_defined
        return is_defined


class IntervalValuation(Valuation):
    """Interval arithmetic on a box. Each term's interval holds its value wherever it is defined."""

    def __init__(self, box: Mapping[int, Interval], terms: Mapping[int, Term]) -> None:
        super().__init__()
        self.box: dict[int, Interval] = {}
        self._points: dict[int, Rational] = {}
        for variable, interval in box.items():
            self.set(variable, interval)
        for number, term in terms.items():
            if self.note_domain(number, term) is False:
                self.set(number, (ZERO, ZERO))
            elif (piece := term.piece(self.holds)) is not None:
                self.set(number, self.range(piece))
            else:
                self.set(number, _shortened(term.enclosure(list(map(self.range, term.arguments)))))
                if term.may_jump and number not in self._points:
                    # A jump may lie within the box. No value in the interval then stands for the term.
                    self.undefined[number] = None

    @classmethod
    def at(cls, point: Sequence[Rational], terms: Mapping[int, Term]) -> "IntervalValuation":
        return cls({variable: (value, value) for variable, value in enumerate(point)}, terms)

    def set(self, variable: int, interval: Interval) -> None:
        self.box[variable] = interval
        if interval[0] == interval[1]:
            self._points[variable] = interval[0]

    def range(self, polynomial: Polynomial) -> Interval:
        if len(self._points) == len(self.box) or self._points.keys() >= polynomial.variables():
            value = polynomial.at(self._points)
            return value, value
        return range_of(polynomial, self.box)

    def signs(self, polynomial: Polynomial) -> frozenset[int]:
        return signs_within(self.range(polynomial))

    def middles(self) -> list[Rational] | None:
        """The midpoint of each interval, in order; None if one is infinite."""
        intervals = [self.box[variable] for variable in range(len(self.box))]
        if not all(is_finite(end) for interval in intervals for end in interval):
            return None
        return [low if low == high else (low + high) / 2 for low, high in intervals]


class _ApproximateValuation(Valuation):
    def __init__(self, point: list[Rational]) -> None:
        super().__init__()
        self._point = point

    def signs(self, polynomial: Polynomial) -> frozenset[int]:
        value = polynomial.at(self._point)
        return signs_within((value, value))


def with_terms_worked_out(point: Sequence[Rational], terms: Mapping[int, Term]) -> list[Rational]:
    """The point with each term's variable at the term's value, to about 60 digits. An undefined one stays as it is."""
    point = list(point)
    valuation = _ApproximateValuation(point)
    for number, term in terms.items():
        if not valuation.note_domain(number, term):
            continue
        if (piece := term.piece(valuation.holds)) is not None:
            point[number] = piece.at(point)
            continue
        values = [argument.at(point) for argument in term.arguments]
        low, high = _shortened(term.enclosure([(value, value) for value in values]))
        if is_finite(low) and is_finite(high):
            point[number] = (low + high) / 2
    return point


def _shortened(interval: Interval) -> Interval:
    def below(end: Rational) -> Rational:
        if not is_finite(end) or bits(end) <= _MOST_BITS:
            return end
        step = power_of_two(abs(end)) / 2 ** (_MOST_BITS // 4)
        return round_to(end, step) - step

    return below(interval[0]), -below(-interval[1])
