"""Points at which a claim fails, checked on the written problem in exact arithmetic."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sossparse._algebra.intervals import Interval
from sossparse._algebra.matrices import minor_sums
from sossparse._algebra.numbers import ONE, ZERO, Rational, rational, simplest_near
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.algebraic import AlgebraicPoint, Solution, solutions_near
from sossparse._points.judgement import WrittenPoint
from sossparse._problem.exact_values import ExactValuation
from sossparse._problem.formulas import And, Formula, Relation
from sossparse._problem.translation import Translation
from sossparse._problem.valuation import IntervalValuation
from sossparse._search.state import SearchState

# An angle is worked out from its cosine and sine to far better than this.
_ANGLE_ERROR = rational(1, 10**45)
# Of the solutions that are not rational, so many are recognized as algebraic numbers, which takes longer.
_MOST_FIELDS = 4


class Counterexample(NamedTuple):
    """A point at which a claim is known to fail.

    `point` is in the variables of the translation's unfolding. An angle is given by its cosine and sine there, and
    approximately in `angles`. `objective` encloses the objective.
    """

    point: AlgebraicPoint
    angles: dict[int, Rational]
    objective: Interval


class Refuter:
    """Looks for a feasible point at which the objective is negative or, if `strict`, not positive."""

    def __init__(self, translation: Translation, strict: bool) -> None:
        self._translation, self._written = translation, translation.written
        failure = Relation(-self._written.objective, ">=" if strict else ">")
        self._wanted: Formula = And((failure, self._written.feasibility))

    def at(self, point: Sequence[Rational]) -> Counterexample | None:
        """The counterexample at a rational point of the polynomial problem or of one derived from it, or None."""
        values = {variable: point[variable] for variable in range(len(self._written.names))}
        for angle, circle in self._translation.angles.circles.items():
            cosine, sine = (point[variable] for variable in self._translation.turns[angle].circle)
            values[circle.cosine], values[circle.sine] = _rational_point_of_circle(cosine, sine)
        return self._checked(AlgebraicPoint({v: Polynomial.constant(value) for v, value in values.items()}))

    def on_equations(self, state: SearchState) -> Counterexample | None:
        """Near the best point of a search, where equations make rounding fail. A rational one is preferred."""
        irrational = []
        for solution in self._solutions(state):
            if (point := solution.as_rational()) is None:
                irrational.append(solution)
            elif found := self._checked(point):
                return found
        points = (solution.as_algebraic() for solution in irrational[:_MOST_FIELDS])
        return next(filter(None, map(self._checked, filter(None, points))), None)

    def _solutions(self, state: SearchState) -> Iterator[Solution]:
        """Points near the minimizers at which, to many digits, the hypotheses hold and the claim fails."""
        written, translation = self._written, self._translation
        for candidate in state.minimizers[:2]:
            own = list(candidate.exact[: len(written.names)])
            for angle, turn in translation.turns.items():
                own[angle] = turn.angle_at(candidate.exact)
            at = WrittenPoint(written, own)
            near = IntervalValuation.at(own, translation.angles.terms)
            if at.values is None or (relations := at.relations(self._wanted)) is None or not (values := near.middles()):
                continue
            equations = [relation.polynomial for relation in relations if relation.kind == "="]
            terms = self._tie_terms(equations, near)
            for solution in solutions_near(equations, values, terms, {*written.integers, *translation.turns}):
                moved = self._with_angles(solution.point)
                holds = IntervalValuation.at(moved, written.terms).holds
                if all(holds(relation) is not False for relation in relations if relation.is_strict):
                    yield solution

    def _with_angles(self, point: Sequence[Rational]) -> list[Rational]:
        own = list(point[: len(self._written.names)])
        for angle, circle in self._translation.angles.circles.items():
            own[angle] = self._translation.turns[angle]._replace(circle=circle).angle_at(point)
        return own

    def _tie_terms(self, equations: list[Polynomial], near: IntervalValuation) -> list[int]:
        """Adds the equation of each term that the equations hold, and returns the terms that theirs determine."""
        angles, determined = self._translation.angles, []
        used = set[int]().union(*(equation.variables() for equation in equations))
        pending = sorted(used & angles.terms.keys())
        while pending:
            number = pending.pop()
            term, own = angles.terms[number], Polynomial.monomial((number,))
            circles = [circle for circle in angles.circles.values() if number in circle]
            if (piece := term.piece(near.holds)) is not None:
                equation = own - piece
            elif fraction := term.as_fraction():
                equation = own * fraction[1] - fraction[0]
            elif radical := term.as_radical():
                equation = Polynomial.monomial((number,) * radical[0]) - radical[1]
            elif number in angles.sums:
                equation = own - angles.sums[number].expansion
            elif circles:
                equation = circles[0].equation()
            else:
                continue
            equations.append(equation)
            determined += [] if circles else [number]
            pending += sorted(equation.variables() & angles.terms.keys() - used)
            used |= equation.variables()
        return determined

    def _checked(self, point: AlgebraicPoint) -> Counterexample | None:
        """The counterexample at this point, if the written problem, evaluated exactly, confirms it."""
        written = self._written
        angles = self._translation.angles
        exact = ExactValuation()
        if point.field:
            exact.atom(point.field.interval, point.field.rule)
        exact.values = {variable: point.values[variable] for variable in range(len(written.names))}
        for number in self._translation.all_constants:
            exact.add_term(number, angles.terms[number], point.values.get(number))
        point = self._on_circles(point, exact)
        approximate = self._set_angles(exact)
        for number, term in written.terms.items():
            if number in angles.sums:
                exact.values[number] = exact.value(angles.sums[number].expansion)
            elif number not in exact.values:
                exact.add_term(number, term, point.values.get(number))
        whole = [exact.values[variable] for variable in written.integers]
        minors = (Relation(total, ">=") for matrix in written.matrices for total in minor_sums(matrix))
        if any(x.degree or x.offset.denominator != 1 for x in whole) or not exact.holds(self._wanted):
            return None
        if not all(map(exact.holds, minors)):
            return None
        return Counterexample(point, approximate, exact.range(written.objective))

    def _on_circles(self, point: AlgebraicPoint, exact: ExactValuation) -> AlgebraicPoint:
        """Sets each cosine and sine. A pair that is not exactly on the circle is moved to a rational point of it."""
        for circle in self._translation.angles.circles.values():
            exact.values |= {variable: point.values[variable] for variable in circle}
            if exact.value(circle.equation()):
                near = (exact.range(Polynomial.monomial((variable,)))[0] for variable in circle)
                exact.values |= dict(zip(circle, map(Polynomial.constant, _rational_point_of_circle(*near))))
            point = point._replace(values=point.values | {variable: exact.values[variable] for variable in circle})
        return point

    def _set_angles(self, exact: ExactValuation) -> dict[int, Rational]:
        """Gives each angle its exact value, and returns each approximately.

        An angle is 0, or else transcendental and known by an interval.
        """
        approximate = {}
        for angle, circle in self._translation.angles.circles.items():
            near = {variable: exact.range(Polynomial.monomial((variable,)))[0] for variable in circle}
            value = approximate[angle] = self._translation.turns[angle]._replace(circle=circle).angle_at(near)
            error = _ANGLE_ERROR * max(ONE, abs(value))
            is_zero = abs(value) < 1 and not exact.values[circle.sine]
            exact.values[angle] = Polynomial() if is_zero else exact.atom((value - error, value + error))
        return approximate


def _rational_point_of_circle(cosine: Rational, sine: Rational) -> tuple[Rational, Rational]:
    """A rational point of the unit circle near this one.

    Those are the points with a rational tangent of half the angle.
    """
    if cosine**2 + sine**2 == 1:
        return cosine, sine
    if cosine < -0.9999:
        return -ONE, ZERO
    half = simplest_near(sine / (1 + cosine), 1e-3)
    return (1 - half**2) / (1 + half**2), 2 * half / (1 + half**2)
