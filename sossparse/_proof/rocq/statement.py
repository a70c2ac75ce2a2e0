"""A certificate's problem as a proposition about real numbers.

Rocq's functions are total: x / 0 and ln 0 are numbers there. So wherever the problem needs a term to be defined, the
proposition says so. For the objective, the plain constraints and the claim, that is a hypothesis of its own.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from sossparse import verifier
from sossparse._proof.rocq.expressions import Comparison, Terms, comparison_of, expression_of, number
from sossparse._proof.rocq.names import identifiers

_FUNCTIONS = {name: name for name in ("sin", "cos", "exp", "atan", "asin", "tanh", "floor")} | {"log": "ln"}
# A longer term gets a name of its own in the theorem.
_LONGEST_TERM = 100


def conjunction(parts: Iterable[str]) -> str:
    return _joined(list(parts), " /\\ ", "True")


def disjunction(parts: Iterable[str]) -> str:
    return _joined(list(parts), " \\/ ", "False")


def _joined(parts: Sequence[str], connective: str, of_none: str) -> str:
    if not parts:
        return of_none
    return f"({connective.join(parts)})" if len(parts) > 1 else parts[0]


def real_list(items: Iterable[str]) -> str:
    return "(" + " :: ".join([*items, "nil"]) + ")%list"


class Statement:
    """A certificate's problem as the statement of a theorem.

    `names` has the text of each variable and term. `definitions` are the terms that have a name, with their values.

    With `own_names`, it is for the user to read. Otherwise everything is named x0, x1 and so on, for the proof.
    """

    def __init__(self, document: Any, own_names: bool) -> None:
        """Names the variables and terms. For the user, a short term is written out where it stands."""
        self._document, self._terms, self.conditions = document, document.terms, cache(self._conditions)
        self.required = self._required_terms()
        labels = [f"c{n}" if term.kind == "number" else f"t{n}" for n, term in enumerate(self._terms.values(), 1)]
        given = identifiers([*document.names, *_distinct(labels, document.names)]) if own_names else None
        self.names = given or [f"x{index}" for index in range(len(document.names) + len(labels))]
        self.quantified = [*range(len(document.names)), *(n for n, t in self._terms.items() if t.kind == "number")]
        self.definitions: dict[int, str] = {}
        for index, term in self._terms.items():
            if term.kind == "number":
                continue
            text = self._value(term)
            if own_names and len(text) <= _LONGEST_TERM:
                self.names[index] = f"({text})" if term.kind == "quotient" else text
            elif index in document.own_terms or not own_names:
                self.definitions[index] = text

    def _required_terms(self) -> set[int]:
        """The terms that the hypotheses make defined. The pieces of an `if` need not be."""
        document = self._document
        entries = [entry for matrix in document.matrices for row in matrix for entry in row]
        claimed = verifier._polynomials_in(document.claim) if document.claim else ()
        plain = [document.objective, *document.inequalities, *document.equalities, *entries, *claimed]
        found = {index for polynomial in plain for index in self.terms_in(polynomial)}
        for index, term in reversed(self._terms.items()):
            if index in found and term.kind != "if":
                found.update(*map(self.terms_in, term.arguments))
        return found - document.total

    def terms_in(self, polynomial: Terms) -> list[int]:
        return sorted({index for monomial in polynomial for index in monomial if index in self._terms})

    def _value(self, term: Any) -> str:
        """The Rocq expression of a term, in the names of its arguments."""
        expressions = list(map(expression_of, term.arguments))
        arguments = [expression.argument(self.names) for expression in expressions]
        if term.kind == "quotient":
            return f"{expressions[0].text(self.names, 40)} / {expressions[1].text(self.names, 30)}"
        if term.kind == "root":
            return f"sqrt {arguments[0]}" if term.detail == 2 else f"nth_root {term.detail} {arguments[0]}"
        if term.kind == "power":
            return f"real_power {arguments[0]} ({term.detail.numerator} / {term.detail.denominator})"
        if term.kind == "if":
            return f"piecewise ({self.proposition(term.detail)}) {arguments[0]} {[*arguments, '0'][1]}"
        if term.kind == "max" and verifier._Maximum().is_absolute_value(term):
            return f"Rabs {expression_of(inside_of_absolute_value(term)).argument(self.names)}"
        if term.kind == "max":
            return (
                "".join(f"Rmax {a} (" for a in arguments[:-2])
                + "Rmax {} {}".format(*arguments[-2:])
                + ")" * len(arguments[2:])
            )
        return "PI" if term.kind == "pi" else f"{_FUNCTIONS[term.kind]} {arguments[0]}"

    def proposition(self, formula: Any) -> str:
        kind, content = formula
        if kind == "not":
            return f"~ ({self.proposition(content)})"
        if kind == "or":
            return disjunction(map(self.proposition, content))
        if kind == "and":
            return conjunction(part for part in map(self.proposition, content) if part != "True")
        needs = list(dict.fromkeys(need for index in self.terms_in(content) for need in self.conditions(index)))
        return conjunction(needs if kind == "defined" else [*needs, self.relation(formula)])

    def relation(self, formula: Any) -> str:
        """The text of a relation, without the conditions for its terms."""
        return comparison_of(*formula).text(self.names)

    def _conditions(self, index: int) -> tuple[str, ...]:
        """What makes a term defined, beyond the hypotheses."""
        if index in self.required or index in self._document.total:
            return ()
        term = self._terms[index]
        inner = [] if term.kind == "if" else [i for argument in term.arguments for i in self.terms_in(argument)]
        return tuple(dict.fromkeys([*(need for i in inner for need in self.conditions(i)), *self.restrictions(index)]))

    def restrictions(self, index: int) -> list[str]:
        """What makes a term defined where its arguments are."""
        term = self._terms[index]
        rules = verifier.KINDS[term.kind]
        if term.kind == "if":
            return [self.proposition(rules.domain(term))]
        return list(map(self.relation, rules.restrictions(term)))

    def hypotheses(self) -> Iterator[tuple[str, str]]:
        """The hypotheses of the theorem, each after its name in the proof."""
        document = self._document
        for index in sorted(document.integers):
            yield f"whole{index}", f"is_integer {self.names[index]}"
        for index in self.quantified[len(document.names) :]:
            low, high = (number(end).text(()) for end in self._terms[index].detail)
            yield f"between{index}", f"{low} <= {self.names[index]} <= {high}"
        for place, formula in enumerate(document.plain_constraints()):
            yield f"constraint{place}", self.relation(formula)
        for place, matrix in enumerate(document.matrices):
            rows = (real_list(expression_of(entry).text(self.names) for entry in row) for row in matrix)
            yield f"matrix{place}", f"semidefinite {real_list(rows)}"
        for place, formula in enumerate(document.formulas):
            yield f"formula{place}", self.proposition(formula)
        for index in sorted(self.required):
            if restrictions := self.restrictions(index):
                yield f"domain{index}", conjunction(restrictions)

    def bound(self) -> Comparison:
        """What the checker shows: the bound, or for an infeasible problem that 1 <= 0."""
        document = self._document
        if document.bound is None:
            return Comparison("Le", number(1), number(0))
        if not document.bound:
            return comparison_of(
                ">=", document.objective if document.sense == "min" else verifier._negative(document.objective)
            )
        sides = number(document.bound), expression_of(document.objective)
        return Comparison("Le", *(sides if document.sense == "min" else sides[::-1]))

    def text(self, claimed: str | None = None) -> str:
        """The whole proposition, with each hypothesis on a line of its own.

        Where no point is feasible, `claimed` is the relation of the objective to 0 that stands in place of False.
        """
        document, lines = self._document, []
        if self.quantified:
            lines.append(f"forall {' '.join(self.names[index] for index in self.quantified)} : R,")
        lines += [f"let {self.names[index]} := {value} in" for index, value in self.definitions.items()]
        lines += [f"{hypothesis} ->" for _, hypothesis in self.hypotheses()]
        if document.claim:
            lines.append(self.proposition(document.claim))
        elif claimed:
            lines.append(self.relation((claimed, document.objective)))
        else:
            lines.append("False" if document.bound is None else self.bound().text(self.names))
        return "\n".join(f"  {line}" for line in lines)


def inside_of_absolute_value(term: Any) -> Terms:
    """The a of a term |a| = max(a, -a). Of the two, it is the one whose first term is positive."""
    first = term.arguments[0]
    return term.arguments[
        0 if not first or first[min(first, key=lambda monomial: (-len(monomial), monomial))] > 0 else 1
    ]


def _distinct(labels: Sequence[str], taken: Sequence[str]) -> list[str]:
    names, result = set(taken), []
    for label in labels:
        while label in names:
            label += "_"
        result.append(label)
    return result
