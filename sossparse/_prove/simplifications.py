"""Proving a claim from simpler ones: by cases, by contradiction, or by turning a contradiction into a claim."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from sossparse._algebra.division import Rule, divided
from sossparse._algebra.numbers import ONE, ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import square_root_of
from sossparse._problem.statement import Statement
from sossparse._proof.document.composition import Composition
from sossparse._proof.document.records import Document
from sossparse._proof.document.sequence import Pinched, Zero, times
from sossparse._reductions.ledger import ABSURD, UNIT, Multiple, denial_of
from sossparse._search.driver import Budget

# Gives the certificate of a statement within a budget, or raises a CertificationError.
Prove = Callable[[Statement, Budget], Document]


class Case(NamedTuple):
    """One case of a split, as a simpler statement.

    Its facts are these `facts` of the whole proof, and its equalities these combinations.
    """

    statement: Statement
    facts: list[int]
    equalities: list[Zero] | None = None


def by_cases(statement: Statement, variable: int, prove: Prove, budget: Budget) -> Document:
    """Proves the claim by a split: whether an alternative of an Or is chosen, or which of two arguments is greater."""
    whole, is_case = Composition(statement), variable in statement.cases
    if is_case:
        first = Polynomial.affine(variable, 1, -1)
    else:
        first = statement.terms[variable].arguments[0] - statement.terms[variable].arguments[1]
    with whole.split(first, statement.objective, is_integer=is_case) as hypothesis:
        for which, value in enumerate((ONE, ZERO)):
            if which:
                whole.close(statement.objective)
                whole.otherwise(hypothesis)
            if is_case:
                case = with_case_fixed(whole, statement, variable, value, hypothesis)
            else:
                case = with_greater_argument(whole, statement, variable, which, hypothesis)
            whole.include_proof(prove(case.statement, budget), case.facts, case.equalities)
    return whole.document(None if statement.objective == ABSURD else ZERO)


def by_contradiction(statement: Statement, prove: Prove, budget: Budget) -> Document:
    """Proves the claim by refuting its denial. Only so can a strict hypothesis be divided by."""
    is_whole = has_whole_values(statement)
    denial = denial_of(statement.objective, is_whole)
    denied = replace(with_hypothesis(statement, denial, not is_whole), objective=ABSURD, squares=())
    inner, whole = prove(denied, budget), Composition(statement)
    with whole.split(statement.objective, statement.objective, is_integer=is_whole) as hypothesis:
        whole.otherwise(hypothesis)
        whole.include_proof(inner, [hypothesis, *range(len(statement.facts))])
    return whole.document(ZERO)


def has_whole_values(statement: Statement) -> bool:
    """Whether the objective is a whole number, so that it is at most -1 where it is negative."""
    return bool(statement.granularity) and all(value.denominator == 1 for value in statement.objective.values())


def by_denial(statement: Statement, prove: Prove, budget: Budget) -> Document | None:
    """Proves a claim by refuting the last inequality, which says that the claim fails.

    If that is p > 0, then -p >= 0 is proved without it. If it is p^2 > 0, then both p >= 0 and -p >= 0 are.
    """
    last = len(statement.inequalities) - 1
    if last not in statement.strict:
        return None
    rest, facts = with_inequalities(statement, range(last))
    root = square_root_of(statement.inequalities[last]) if last in statement.poles else None
    whole, proved = Composition(statement), []
    for goal in [-statement.inequalities[last]] if root is None else [root, -root]:
        inner = prove(replace(rest, objective=goal), budget)
        proved.append(whole.include_proof(inner, facts))
        if inner["bound"] == "infeasible":
            return whole.document(None)
    whole.claim(ABSURD, proved, over=[last])
    return whole.document(None)


def with_hypothesis(statement: Statement, fact: Polynomial, is_strict: bool) -> Statement:
    """The statement with one more inequality, which comes first."""
    shifted = [number + 1 for number in statement.strict]
    return replace(
        statement,
        inequalities=(fact, *statement.inequalities),
        strict=frozenset([0, *shifted] if is_strict else shifted),
        poles=frozenset(number + 1 for number in statement.poles),
        translation=None,
    )


def with_inequalities(statement: Statement, kept: Sequence[int]) -> tuple[Statement, list[int]]:
    """The statement with only the `kept` inequalities and all its bounds; and the old number of each fact."""
    old = [*kept, *range(len(statement.inequalities), len(statement.facts))]
    smaller = replace(
        statement,
        inequalities=tuple(statement.inequalities[number] for number in kept),
        strict=frozenset(new for new, number in enumerate(old) if number in statement.strict),
        poles=frozenset(new for new, number in enumerate(old) if number in statement.poles),
        translation=None,
    )
    return smaller, old


def with_case_fixed(whole: Composition, statement: Statement, variable: int, value: Rational, hypothesis: int) -> Case:
    """The statement with 0 or 1 put in for a case variable, which the `hypothesis` and a bound pin to that value."""
    difference = Polynomial.affine(variable, 1, -value)
    rule = {variable: Rule(1, Polynomial.constant(value))}
    bound = statement.facts.index(-difference if value else difference, len(statement.inequalities))
    pinched = [Pinched(UNIT, hypothesis, bound) if value else Pinched(UNIT, bound, hypothesis)]

    def fixed(polynomial: Polynomial) -> tuple[Polynomial, Zero]:
        """The polynomial with the value put in, and the multiple of the equation that makes up the difference."""
        remainder, factors = divided(polynomial, rule)
        return remainder, times(pinched, factors[variable]) if factors else []

    parts = list(map(fixed, statement.inequalities))
    kept = [n for n, (g, _) in enumerate(parts) if g.degree or g.offset < 0 or (not g and n in statement.strict)]
    case, facts = with_inequalities(replace(statement, inequalities=tuple(g for g, _ in parts)), kept)
    for place, number in enumerate(kept):
        fact, zero = parts[number]
        if zero and number in statement.strict:
            facts[place] = whole.strictly(fact, number, zero=zero)
        elif zero:
            facts[place] = whole.claim(fact, [number], times(zero, ABSURD))
    equations = [(number, h, zero) for number, (h, zero) in enumerate(map(fixed, statement.equalities)) if h]
    case = replace(
        case,
        equalities=tuple(h for _, h, _ in equations),
        cases=tuple(other for other in statement.cases if other != variable),
    )
    return Case(case, facts, [[Multiple(UNIT, number), *times(zero, ABSURD)] for number, _, zero in equations])


def with_greater_argument(whole: Composition, statement: Statement, variable: int, which: int, hypothesis: int) -> Case:
    """One case of a maximum t of a and b: the statement with a >= b and a >= t, or else with b > a and b >= t."""
    own, term = Polynomial.monomial((variable,)), statement.terms[variable]
    greater, smaller = term.arguments if which == 0 else term.arguments[::-1]
    tie = statement.equalities.index((own - greater) * (own - smaller))
    # If t > a, then -(t - a)^2 = (t - a)(a - b) - (t - a)(t - b) would be nonnegative.
    with whole.split(greater - own, greater - own) as denied:
        whole.otherwise(denied)
        whole.claim(ABSURD, (denied, hypothesis), [Multiple(ABSURD, tie)], over=(denied, denied))
    case = with_hypothesis(with_hypothesis(statement, greater - smaller, which == 1), greater - own, False)
    terms = {number: other for number, other in statement.terms.items() if number != variable}
    return Case(replace(case, terms=terms), [denied, hypothesis, *range(len(statement.facts))])


def open_choices(statement: Statement) -> list[int]:
    """The variables of cases that still matter, and then those of the maxima of two arguments that are tied to them."""
    used = set[int]().union(*(p.variables() for p in (*statement.inequalities, *statement.equalities)))
    maxima = []
    for variable, term in statement.terms.items():
        if pieces := term.two_pieces():
            own = Polynomial.monomial((variable,))
            maxima += [variable] if (own - pieces[0]) * (own - pieces[1]) in statement.equalities else []
    return [*(variable for variable in statement.cases if variable in used), *maxima]
