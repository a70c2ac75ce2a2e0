"""Whether two written problems are the same, although their terms are numbered differently."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import And, Defined, Formula, Not, Relation, mapped_formula
from sossparse._problem.written import WrittenProblem

# Past the number of any variable.
_FIRST_SHARED = 10**9


class SharedTerms:
    """Gives equal terms of different problems one number.

    A term that one problem lists twice gets two numbers, so that no two monomials of a polynomial merge.
    """

    def __init__(self) -> None:
        self._numbers: dict[Any, int] = {}

    def places(self, written: WrittenProblem, variables: Mapping[int, int]) -> dict[int, int]:
        """The new number of each of its variables, which is given, and of each of its terms."""
        place, repeats = dict(variables), Counter[Any]()
        for number, term in written.terms.items():
            key = term.mapped(partial(Polynomial.renumbered, place=place)).key()
            repeats[key] += 1
            place[number] = self._numbers.setdefault((key, repeats[key]), _FIRST_SHARED + len(self._numbers))
        return place


def constraint_key(formula: Formula) -> Any:
    """A key that does not depend on the order of the parts, or on a factor that leaves a relation's meaning alone."""
    if isinstance(formula, Relation):
        signs = (ONE, -ONE) if formula.kind in ("=", "!=") else (ONE,)
        return formula.kind, frozenset(formula.polynomial.scaled(sign).direction() for sign in signs)
    if isinstance(formula, Defined):
        return "defined", frozenset(formula.polynomial.variables())
    if isinstance(formula, Not):
        return "not", constraint_key(formula.part)
    if len(formula.parts) == 1:
        return constraint_key(formula.parts[0])
    return "and" if isinstance(formula, And) else "or", frozenset(map(constraint_key, formula.parts))


def difference(
    proved: WrittenProblem,
    given: WrittenProblem,
    variables: Mapping[int, int],
    may_differ: Callable[[Polynomial], bool] = lambda fact: False,
    may_assume_less: bool = True,
) -> str | None:
    """How the problem of a proof differs from the given one, if it does. `variables` maps the first's to the second's.

    The proof of a bound `may_assume_less` than the problem says about whole numbers and strictness, but never more.
    `may_differ` tells the inequalities, in the given problem's variables, that hold in it even if they are not stated.
    """
    shared = SharedTerms()
    places = shared.places(proved, variables), shared.places(given, {v: v for v in range(len(given.names))})

    def keys(formulas: Any, side: int) -> set[Any]:
        move = partial(Polynomial.renumbered, place=places[side])
        return {constraint_key(mapped_formula(formula, move)) for formula in formulas}

    def relations(polynomials: Any, kind: str, side: int) -> set[Any]:
        return keys((Relation(polynomial, kind) for polynomial in polynomials), side)

    if proved.sense != given.sense:
        return "one minimizes and the other maximizes"
    if proved.objective.renumbered(places[0]) != given.objective.renumbered(places[1]):
        return "the objectives differ"
    mine = [fact for fact in proved.facts if not may_differ(fact.renumbered(places[0]))]
    if relations(mine, ">=", 0) != relations((fact for fact in given.facts if not may_differ(fact)), ">=", 1):
        return "the inequalities or bounds differ"
    # Where the bounds leave a whole number only 0 and 1, x^2 = x may be stated or left out.
    implied = relations(given.binary_equalities(given.integers), "=", 1)
    if (relations(proved.equalities, "=", 0) ^ relations(given.equalities, "=", 1)) - implied:
        return "the equalities differ"
    if keys(proved.logic, 0) != keys(given.logic, 1):
        return "the logical constraints differ"
    whole = {variables[variable] for variable in proved.integers}
    if not whole <= given.integers:
        return "it takes a variable to be a whole number that is not one"
    strict = [relations((p.facts[n] for n in p.strict), ">", side) for side, p in enumerate((proved, given))]
    if not strict[0] <= strict[1]:
        return "it takes an inequality to be strict that is not"
    if proved.matrices:
        return "it assumes a matrix inequality"
    if may_assume_less:
        return None
    used = set[int]().union(*(p.variables() for p in (*given.polynomials(), *given.facts)))
    if (given.integers & used.union(*(term.variables() for term in given.terms.values()))) - whole:
        return "its point need not be whole where the problem's must be"
    return "its point need not meet the problem's strict inequalities" if strict[1] - strict[0] else None
