"""Logic and terms, unfolded into polynomial facts. The verifier does the same, and numbers everything alike.

A formula is unfolded under a *guard* g: a linear polynomial that is 1 where the formula is required and 0 elsewhere.
A relation p >= 0 then gives g p >= 0, an equation g p = 0, and p > 0 gives g p + 1 - g > 0. An Or of k alternatives
gets k - 1 new variables that are 0 or 1. They are the guards of all its alternatives but the last, whose guard is g
less their sum. A term that can be undefined is tied to its arguments only under the guards where it must be defined.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sossparse._algebra.expansion import Expander
from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import And, Defined, Formula, Not, Or, Relation
from sossparse._problem.terms import Term
from sossparse._problem.written import WrittenProblem
from sossparse._support import limits
from sossparse._support.errors import TooLargeError

_ALWAYS = Polynomial.constant(1)


class Fact(NamedTuple):
    """A relation other than an equation, under a guard. `owner` is the term whose definition gave it, if any."""

    relation: Relation
    guard: Polynomial = _ALWAYS
    owner: int | None = None

    @property
    def is_guarded(self) -> bool:
        return self.guard is not _ALWAYS

    def polynomial(self, expander: Expander) -> Polynomial:
        """What is >= 0, or > 0 if the relation is strict. For p != 0 that is p^2."""
        result = self.relation.polynomial
        if self.relation.kind == "!=":
            result = expander.multiply(result, result)
        if not self.is_guarded:
            return result
        result = expander.multiply(self.guard, result)
        return (result - self.guard).plus(ONE) if self.relation.is_strict else result


class Equation(NamedTuple):
    """The equation that the product of the factors is 0.

    The product is formed only if needed, since it can be very long.
    """

    factors: tuple[Polynomial, ...]
    owner: int | None = None

    def polynomial(self, expander: Expander) -> Polynomial:
        result = self.factors[0]
        for factor in self.factors[1:]:
            result = expander.multiply(result, factor)
        return result


@dataclass
class _Scope:
    """Where a formula is unfolded: under this `guard`, with these terms already known to be `defined`."""

    guard: Polynomial
    # The terms whose definitions were unfolded under this guard, or under one that it implies.
    defined: set[int] = field(default_factory=set)


# A formula that is still to be unfolded, or the number of a term that must be defined; its scope; and its owner.
_Task = tuple[Formula | int, _Scope, int | None]


class Unfolding:
    """The polynomial constraints that a problem's terms and logic give.

    The problem's own inequalities and equalities come first. The new variables, `cases`, follow the `terms`.
    """

    def __init__(self, written: WrittenProblem, terms: Mapping[int, Term]) -> None:
        """Unfolds the logic, and each term that is defined everywhere or that a plain constraint needs."""
        self.terms, self.cases = terms, list[int]()
        # For each term, the guards under which it is defined.
        self.guards: dict[int, list[Polynomial]] = {number: [] for number in terms}
        self.facts = [Fact(Relation(g, ">" if n in written.strict else ">=")) for n, g in enumerate(written.facts)]
        self.equations = [Equation((h,)) for h in written.equalities]
        self._first_case, self._top = len(written.names) + len(terms), _Scope(_ALWAYS)
        self._total = set[int]()
        for number, term in terms.items():
            is_total = not term.is_partial and all(inner in self._total for inner in term.variables() if inner in terms)
            if is_total or number in written.constants:
                self._total.add(number)
        plain = super(WrittenProblem, written).polynomials() if terms else ()
        required = self._total.union(*(self._terms_in(p) for p in plain))
        self._unfold([*sorted(required), *written.logic])
        # The variables that are whole numbers at every feasible point.
        self.whole = written.integers.union(self.cases, (number for number, term in terms.items() if term.is_whole))

    @property
    def always_defined(self) -> set[int]:
        """The terms that are defined at every feasible point."""
        return self._top.defined

    def _terms_in(self, polynomial: Polynomial) -> list[int]:
        return sorted(variable for variable in polynomial.variables() if variable in self.terms)

    def _possibly_undefined(self, polynomial: Polynomial, scope: _Scope) -> list[int]:
        """The polynomial's terms that are not known to be defined in this scope."""
        known = (self._total, self._top.defined, scope.defined)
        return [term for term in self._terms_in(polynomial) if not any(term in part for part in known)]

    def _unfold(self, formulas: Sequence[Formula | int]) -> None:
        """Depth first and from left to right, without recursion, since terms can be nested very deeply."""
        stack: list[Iterator[_Task]] = [((formula, self._top, None) for formula in formulas)]
        for _ in range(limits.EXPANDED_TERMS):
            while stack and (task := next(stack[-1], None)) is None:
                stack.pop()
            if not stack or task is None:
                return
            stack.append(self._parts(*task))
        raise TooLargeError("the logic of this problem is nested too deeply; name inner terms with new variables")

    def _parts(self, formula: Formula | int, scope: _Scope, owner: int | None) -> Iterator[_Task]:
        """Unfolds one level of a formula, or of the term with that number, and yields the parts that remain."""
        if isinstance(formula, int):
            scope = self._top if formula in self._total else scope
            if formula not in scope.defined and formula not in self._top.defined:
                scope.defined.add(formula)
                self.guards[formula].append(scope.guard)
                yield self.terms[formula].definition(Polynomial.monomial((formula,))), scope, formula
        elif isinstance(formula, Defined | Relation):
            yield from ((term, scope, owner) for term in self._terms_in(formula.polynomial))
            if isinstance(formula, Relation):
                self._state(formula, scope, owner)
        elif isinstance(formula, And):
            yield from ((part, scope, owner) for part in formula.parts)
        elif isinstance(formula, Or):
            yield from self._alternatives(formula.parts, scope, owner)
        else:
            yield self._negation(formula.part, scope), scope, owner

    def _state(self, relation: Relation, scope: _Scope, owner: int | None) -> None:
        if relation.kind == "=":
            self._state_product([relation.polynomial], scope, owner)
        else:
            self.facts.append(Fact(relation, scope.guard, owner))

    def _state_product(self, factors: list[Polynomial], scope: _Scope, owner: int | None) -> None:
        self.equations.append(Equation(tuple(factors if scope is self._top else [scope.guard, *factors]), owner))

    def _negation(self, formula: Formula, scope: _Scope) -> Formula:
        """The negation of a formula, with the Not moved inward by one step."""
        if isinstance(formula, Not):
            return formula.part
        if isinstance(formula, And | Or):
            return (Or if isinstance(formula, And) else And)(tuple(map(Not, formula.parts)))
        undefined = [Not(self.terms[term].domain()) for term in self._possibly_undefined(formula.polynomial, scope)]
        return Or((*undefined, formula.opposite()) if isinstance(formula, Relation) else tuple(undefined))

    def _alternatives(self, parts: Sequence[Formula], scope: _Scope, owner: int | None) -> Iterator[_Task]:
        """Unfolds a disjunction: of equations as their product, and otherwise with binary variables for its cases.

        The last case needs no variable: its guard is that of the `scope` less the guards of the other cases.
        """
        # That a term is undefined is no alternative if it is known to be defined.
        parts = [part for part in parts if not self._is_excluded(part, scope)]
        equations = [part.polynomial for part in parts if isinstance(part, Relation) and part.kind == "="]
        if len(parts) <= 1:
            yield parts[0] if parts else Relation(Polynomial.constant(-1), ">="), scope, owner
        elif len(equations) == len(parts) and not any(self._possibly_undefined(h, scope) for h in equations):
            self._state_product(equations, scope, owner)
        else:
            first = self._first_case + len(self.cases)
            self.cases += (chosen := range(first, first + len(parts) - 1))
            last = scope.guard - Polynomial({(case,): ONE for case in chosen})
            self.facts.append(Fact(Relation(last, ">="), _ALWAYS, owner))
            inherited = () if scope is self._top else scope.defined
            guards = [*(Polynomial.monomial((case,)) for case in chosen), last]
            yield from ((part, _Scope(guard, set(inherited)), owner) for part, guard in zip(parts, guards))

    def _is_excluded(self, part: Formula, scope: _Scope) -> bool:
        return (
            isinstance(part, Not)
            and isinstance(part.part, Defined)
            and not self._possibly_undefined(part.part.polynomial, scope)
        )
