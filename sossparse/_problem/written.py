"""The problem exactly as the user wrote it. Points, counterexamples, certificates, plots and writers are about this."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.data import ProblemData
from sossparse._problem.formulas import And, Defined, Formula, Not, Relation, mapped_formula, polynomials_in
from sossparse._problem.given import ConstraintList, GivenConstraint, Widths
from sossparse._problem.plainer_terms import listed_values, plainer_terms
from sossparse._problem.terms.table import FIRST_CONSTANT, TermTable


@dataclass(frozen=True)
class WrittenProblem(ProblemData):
    """A problem exactly as its author wrote it.

    `names` are the user's variables, and the `terms` are numbered after them. A constant such as pi is a term too.

    A point is feasible if the objective is defined there, and all constraints and `formulas` hold. If there is a
    `claim`, its terms must be defined and it must fail: the feasible points are then its counterexamples.
    """

    # The constraints that are no plain inequalities or equalities.
    formulas: tuple[Formula, ...] = ()
    claim: Formula | None = None
    # The constraints in the order given, and the widths of the computed floats among the bounds.
    given: tuple[GivenConstraint, ...] = field(default=(), compare=False)
    bound_widths: Widths = field(default_factory=dict, compare=False)

    def with_constraints(self, constraints: ConstraintList) -> Self:
        return replace(
            self,
            inequalities=tuple(constraints.inequalities),
            equalities=tuple(constraints.equalities),
            formulas=tuple(constraints.formulas),
            strict=frozenset(constraints.strict),
            given=tuple(constraints.given),
        )

    @cached_property
    def constants(self) -> frozenset[int]:
        """The terms that depend on no variable, and are defined."""
        found = set[int]()
        for number, term in self.terms.items():
            if term.variables() <= found and len(term.needed_arguments()) == len(term.arguments):
                found.add(number)
        return frozenset(found)

    @property
    def is_polynomial(self) -> bool:
        """Whether it has neither terms nor logic."""
        return not self.terms and not self.formulas and self.claim is None

    @cached_property
    def logic(self) -> tuple[Formula, ...]:
        """What a feasible point must satisfy besides the plain constraints."""
        if self.claim is None:
            return self.formulas
        return *map(Defined, polynomials_in(self.claim)), *self.formulas, Not(self.claim)

    @cached_property
    def plain_constraints(self) -> tuple[Relation, ...]:
        """The inequalities, the bounds and the equalities."""
        inequalities = (Relation(g, ">" if number in self.strict else ">=") for number, g in enumerate(self.facts))
        return *inequalities, *(Relation(h, "=") for h in self.equalities)

    @cached_property
    def feasibility(self) -> And:
        """The formula that a feasible point must satisfy.

        It leaves out that whole numbers are whole and matrices semidefinite.
        """
        entries = (Defined(entry) for matrix in self.matrices for row in matrix for entry in row)
        return And((Defined(self.objective), *self.plain_constraints, *entries, *self.logic))

    def polynomials(self) -> Iterator[Polynomial]:
        yield from super().polynomials()
        for formula in self.logic:
            yield from polynomials_in(formula)

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> Self:
        return replace(
            super().mapped(change),
            formulas=tuple(mapped_formula(formula, change) for formula in self.formulas),
            claim=self.claim and mapped_formula(self.claim, change),
        )


def finished(
    draft: WrittenProblem,
    variables: Sequence[int],
    table: TermTable,
    cited: Iterable[int] = (),
    positive: Collection[Polynomial] = (),
) -> tuple[WrittenProblem, dict[int, int]]:
    """The problem that a reader has read, and the new place of each variable and term.

    The draft has the names of the `variables`, but all else in the numbers that it had while reading. The terms in
    `cited` must be defined, even if they have cancelled. Constraints make the polynomials in `positive` so.
    """
    # A term of a plain constraint is unfolded once. Otherwise these would be unfolded again in each case that has them.
    draft = replace(draft, inequalities=(*draft.inequalities, *table.indicators))
    if table.real_powers or table.plainer_forms:
        change, table = plainer_terms(draft, draft.formulas, table, positive)
        draft = draft.mapped(change)
        cited = [term for t in cited for term in change.of_monomial((t,)).variables()]
        exact = [*(draft.inequalities[number] for number in draft.strict), *polynomials_in(And(draft.logic))]
        terms_in_exact = table.reachable(variable for polynomial in exact for variable in polynomial.variables())
        draft = replace(draft, formulas=(*draft.formulas, *listed_values(draft, table, terms_in_exact)))
    used = set[int]()
    if table.terms:
        used = used.union(*(polynomial.variables() for polynomial in draft.polynomials()))
        used = table.reachable(used.union(*(base.variables() for _, base in draft.squares)))
        present = table.needed_by(set[int]().union(*(p.variables() for p in ProblemData.polynomials(draft))))
        cancelled = sorted(set(cited) - present)
        draft = replace(draft, formulas=(*draft.formulas, *(Defined(Polynomial.monomial((t,))) for t in cancelled)))
        used |= table.reachable(cancelled)
    terms = sorted(table.terms.keys() & used, key=lambda number: (number < FIRST_CONSTANT, number))
    place = {old: new for new, old in enumerate([*variables, *terms])}
    return replace(draft, terms={number: table.terms[number] for number in terms}).renumbered(place, draft.names), place
