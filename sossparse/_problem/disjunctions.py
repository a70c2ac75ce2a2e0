"""Special ordered sets (Beale and Tomlin), semicontinuous variables and complementarity, as formulas."""

from collections.abc import Iterator, Sequence

from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import And, Formula, Or, Relation


def ordered_set(members: Sequence[int], kind: int) -> Iterator[Formula]:
    """Formulas which say that at most `kind` of these variables, 1 or 2, are nonzero, and that two are neighbours.

    That holds if it does for each half, and all members on one side of the middle are zero. For a set of type 2 the
    middle member belongs to both halves and to neither side. So n members take n log n relations.
    """
    if len(members) <= kind:
        return
    middle = len(members) // 2
    yield Or((_all_zero(members[:middle]), _all_zero(members[middle + kind - 1 :])))
    yield from ordered_set(members[: middle + kind - 1], kind)
    yield from ordered_set(members[middle:], kind)


def _all_zero(variables: Sequence[int]) -> Formula:
    return And(tuple(Relation(Polynomial.monomial((variable,)), "=") for variable in variables))


def semicontinuous(variable: int, lower: Polynomial) -> Formula:
    """The formula that says that the variable is 0, or at least `lower`."""
    own = Polynomial.monomial((variable,))
    return Or((Relation(own, "="), Relation(own - lower, ">=")))


def complementary(body: Polynomial, above_lower: Polynomial | None, below_upper: Polynomial | None) -> list[Formula]:
    """The formulas of a complementarity constraint.

    The body is 0; or it is positive, and a variable is at its lower bound; or it is negative, and the variable is at
    its upper bound.

    The other arguments are that variable's distances from its bounds, or None where it has no bound.
    """
    formulas: list[Formula] = []
    if above_lower is None and below_upper is None:
        return [Relation(body, "=")]
    if above_lower is None or below_upper is None:
        distance = below_upper if above_lower is None else above_lower
        assert distance is not None
        has_sign = Relation(-body if above_lower is None else body, ">=")
        return [has_sign, Or((Relation(body, "="), Relation(distance, "=")))]
    for signed, distance in ((body, below_upper), (-body, above_lower)):
        formulas.append(Or((Relation(signed, ">="), Relation(distance, "="))))
    return formulas
