"""Names for the variables that stand for terms and for alternatives."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.notation import TEXT
from sossparse._problem.terms import Term

# The names of nested terms would otherwise grow exponentially.
_LONGEST_NAME, _MONOMIALS_IN_A_NAME = 48, 4


def all_names(
    variables: Sequence[str], terms: Mapping[int, Term], cases: int = 0, abbreviations: Iterable[Term] = ()
) -> list[str]:
    """The variables; each term as it would be written, cut short if it is long; so many cases; and the abbreviations.

    All differ.
    """
    names = list(variables)
    taken = {name.lower() for name in variables} if terms or cases else set()

    def add(name: str) -> None:
        while name.lower() in taken or name == "case":
            name += f"#{len(names) - len(variables) + 1}"
        names.append(name)
        taken.add(name.lower())

    def add_term(term: Term) -> None:
        # Inner terms are listed by name: their numbers depend on the reader.
        order = sorted(term.variables(), key=lambda v: (names[v], 0) if v in terms else ("", v))
        moved = term.mapped(partial(Polynomial.renumbered, place={old: new for new, old in enumerate(order)}))
        name = moved.text(partial(TEXT.polynomial, names=[names[v] for v in order], most=_MONOMIALS_IN_A_NAME))
        add(name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}...)")

    for term in terms.values():
        add_term(term)
    for _ in range(cases):
        add("case")
    for term in abbreviations:
        add_term(term)
    return names
