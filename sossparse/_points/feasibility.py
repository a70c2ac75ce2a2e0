"""Whether a point satisfies the user's own constraints, evaluated exactly."""

from collections.abc import Sequence

from sossparse._algebra.numbers import ONE, rational
from sossparse._model.statement import Statement

_VIOLATION = rational(1, 10**7)
_COORDINATE_NOISE = rational(1, 10**12)


def is_feasible(statement: Statement, x: Sequence[float]) -> bool:
    """Each constraint holds to 1e-7, or to 1e-7 of its largest term if rounding the coordinates explains that much."""
    point = [rational(value) for value in x]
    for constraints, two_sided in ((statement.facts, False), (statement.equalities, True)):
        for constraint in constraints:
            terms = constraint.terms_at(point)
            violation = abs(sum(terms)) if two_sided else -sum(terms)
            if violation > _VIOLATION:
                slopes: dict[int, float] = {}
                for monomial, term in zip(constraint, terms):
                    for variable in monomial:
                        slopes[variable] = slopes.get(variable, 0) + term
                explained = _VIOLATION + _COORDINATE_NOISE * sum(map(abs, slopes.values()))
                if violation > min(explained, _VIOLATION * max(ONE, *map(abs, terms))):
                    return False
    return True
