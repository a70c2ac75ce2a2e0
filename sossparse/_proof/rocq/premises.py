"""Proofs of the facts that a problem gives. This follows the verifier's unfolding of logic and terms, step by step.

Each formula that is unfolded under a guard g gets a lemma `g = 1 -> formula`, which follows from that of its parent by
logic alone. Each case of an `or` is defined to be 1 where its alternative is the first that holds.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from sossparse import verifier
from sossparse._proof.rocq.expressions import (
    Comparison,
    Expression,
    Terms,
    combined,
    comparison_of,
    expression_of,
    is_exchanged,
    number,
    variable,
)
from sossparse._proof.rocq.script import Lemma, Script, applied
from sossparse._proof.rocq.statement import Statement, conjunction, disjunction
from sossparse._proof.rocq.terms import TermLemmas


@dataclass
class Guard:
    """The guard of one of the verifier's scopes. Where it is 1, so is its `parent`, and the terms in `defined` are."""

    expression: Expression
    is_binary: Lemma
    parent: "Guard | None" = None
    implies_parent: Lemma | None = None
    defined: dict[int, Lemma] = field(default_factory=dict)


class _Reason(NamedTuple):
    """Why a formula holds under a guard. Within the definition of a constant, the lemma also assumes that constant's
    restrictions; the checker shows those by interval arithmetic.
    """

    lemma: Lemma
    guard: Guard
    assumed: tuple[Any, ...] = ()


class _Proved(tuple[Any, ...]):
    """A formula that carries its reason through the verifier."""

    reason: _Reason


class Premise(NamedTuple):
    """A premise of the checker, whose polynomial is `sign` times the verifier's."""

    number: int
    sign: int = 1


class ProvedPremises(verifier._Premises):
    """The verifier's premises, each with a proof in Rocq.

    `fact_premises` and `equation_premises` have a function for each fact and equation, which makes its premise.

    `sign_of` gives the sign of a polynomial in constants, once the verifier has its box.
    """

    def __init__(self, document: Any, sign_of: Callable[[Terms], int]) -> None:
        """Runs the verifier's own unfolding, and keeps beside each fact the means to prove it in Rocq."""
        self._sign_of, self.statement = sign_of, Statement(document, own_names=False)
        self.script = Script(list(self.statement.names))
        self.lemmas = TermLemmas(document, self.statement, self.script)
        # By the identity of the verifier's guards, which the scopes keep alive.
        self._guards = {id(verifier.ONE): Guard(number(1), Lemma("binary_one"))}
        self._hypotheses = {name for name, _ in self.statement.hypotheses()}
        self._scopes: list[Any] = []
        self.is_whole = {index: Lemma(f"whole{index}") for index in document.integers}
        floors = [index for index, term in document.terms.items() if term.kind == "floor"]
        self.is_whole |= {index: Lemma(f"(floor_whole _ : is_integer {self.script.names[index]})") for index in floors}
        self.case_guards: dict[int, Guard] = {}
        stated = [partial(self._stated, place, f) for place, f in enumerate(document.plain_constraints())]
        self.fact_premises: list[Callable[[], Premise]] = [*stated[: len(document.inequalities)]]
        self.equation_premises: list[Callable[[], Premise]] = [*stated[len(document.inequalities) :]]
        self._places = {id(formula): place for place, formula in enumerate(document.formulas)}
        super().__init__(document)

    def _stated(self, place: int, formula: Any) -> Premise:
        premise = self.script.premise(f"Compare {comparison_of(*formula).data()}", Lemma(f"constraint{place}"))
        return Premise(premise, -1 if is_exchanged(*formula) else 1)

    # Formulas

    def unfold(self, formula: Any, scope: Any) -> Iterator[tuple[Any, Any]]:
        """Unfolds one level of a formula as the verifier does, and gives each part the lemma that says why it holds."""
        reason = formula.reason if isinstance(formula, _Proved) else self._from_hypotheses(formula)
        kind, content = formula
        if kind == "or":
            yield from self._alternatives(content, scope, reason)
            return
        if kind in verifier.SIGNS:
            premises = self.equation_premises if kind == "=" else self.fact_premises
            # The verifier states the relation after the definitions of its terms.
            yield from ((self._proved(part, reason), inner) for part, inner in super().unfold(formula, scope))
            premises.append(partial(self._guarded, [(kind, content)], reason))
            return
        for part, inner in super().unfold(formula, scope):
            if kind == "term":
                yield self._definition(content, part, inner, reason), inner
            else:
                yield (
                    self._proved(part, reason, self._for_negation(content, reason.guard) if kind == "not" else []),
                    inner,
                )

    def _from_hypotheses(self, formula: Any) -> _Reason:
        """The reason why a formula holds with which the unfolding starts.

        The terms among those are defined by hypothesis.
        """
        document, top = self.document, self._guards[id(verifier.ONE)]
        if formula[0] == "not" and formula[1] is document.claim:
            return _Reason(Lemma("denial"), top)
        place = self._places.get(id(formula))
        return _Reason(Lemma("I" if place is None else f"formula{place}"), top)

    def _proposition(self, formula: Any) -> str:
        kind, content = formula
        return (
            conjunction(self.statement.conditions(content)) if kind == "term" else self.statement.proposition(formula)
        )

    def _implied(self, proposition: str, reason: _Reason, hints: list[Lemma]) -> Lemma:
        """The lemma that the proposition holds under the reason's guard and assumptions."""
        before = list(map(self.statement.relation, reason.assumed))
        if reason.guard.parent:
            before.append(f"{self.script.text(reason.guard.expression)} = 1")
        return self.script.lemma(" -> ".join([*before, proposition]), "tauto", [reason.lemma, *hints])

    def _proved(self, formula: Any, reason: _Reason, hints: list[Lemma] | None = None) -> _Proved:
        result = _Proved(formula)
        result.reason = reason._replace(lemma=self._implied(self._proposition(formula), reason, hints or []))
        return result

    def _definition(self, index: int, definition: Any, scope: Any, reason: _Reason) -> _Proved:
        term, guard = self.terms[index], self._guards[id(scope.guard)]
        if index in self.total:
            assumed = verifier.KINDS[term.kind].restrictions(term)
            reason = _Reason(Lemma("I"), guard, tuple(assumed))
        else:
            guard.defined[index] = reason.lemma
        return self._proved(definition, reason, [*self._by_hypothesis(index), *self.lemmas.ties(index)])

    def _by_hypothesis(self, index: int) -> list[Lemma]:
        return [Lemma(f"domain{index}")] if f"domain{index}" in self._hypotheses else []

    def _known(self, polynomial: Terms, guard: Guard | None) -> list[Lemma]:
        """Lemmas which show, under this guard, that those of its terms are defined that have been unfolded."""
        hints, indices = [], self.statement.terms_in(polynomial)
        while guard and indices:
            hints += [guard.defined[index] for index in indices if index in guard.defined]
            hints += [guard.implies_parent] if guard.implies_parent else []
            guard = guard.parent
        return hints

    def _for_negation(self, formula: Any, guard: Guard) -> list[Lemma]:
        kind, content = formula
        if kind in ("and", "or", "not"):
            return []
        hints = self._known(content, guard)
        if kind in (">=", ">"):
            _, left, right = comparison_of(kind, content)
            sides = [side.argument(self.script.names) for side in (left, right)]
            hints.append(Lemma(f"({'Rle_or_lt' if kind == '>=' else 'Rlt_or_le'} {sides[0]} {sides[1]})"))
        return hints

    def _alternatives(self, parts: list[Any], scope: Any, reason: _Reason) -> Iterator[tuple[Any, Any]]:
        """Unfolds a disjunction as the verifier does. Each case gets a guard, and a lemma that it holds under it."""
        known = [h for f in parts if f[0] == "not" and f[1][0] == "defined" for h in self._known(f[1][1], reason.guard)]
        left = self.possible(parts, scope)
        if not (children := list(self.alternatives(parts, scope))):
            either = self._implied(disjunction(map(self.statement.relation, left)), reason, known)
            self.equation_premises.append(partial(self._guarded, left, reason._replace(lemma=either), is_plain=True))
        elif len(children) == 1:
            yield self._proved(children[0][0], reason, known), scope
        else:
            guards = self._cases(
                left, self._implied(disjunction(map(self._proposition, left)), reason, known), reason.guard
            )
            self.fact_premises.append(partial(self.end_of, guards[-1][0], 0))
            for (part, inner), (guard, lemma) in zip(children, guards):
                self._guards[id(inner.guard)], proved = guard, _Proved(part)
                self._scopes.append(inner)
                proved.reason = _Reason(lemma, guard)
                yield proved, inner

    def _cases(self, parts: list[Any], either: Lemma, outer: Guard) -> list[tuple[Guard, Lemma]]:
        """The guard of each alternative, with the lemma that it holds there. Each gets what the earlier leave."""
        script, texts, found = self.script, list(map(self._proposition, parts)), []
        rest = outer
        either = either if outer.parent else applied("fun _ : 1 = 1 => {}", either)
        for place, text in enumerate(texts[:-1]):
            left = rest.expression.argument(script.names)
            later = disjunction(texts[place + 1 :])
            case = variable(script.define(f"piecewise ({text}) {left} 0"))
            both = applied(f"alternatives {left} ({text}) ({later}) {{}} {{}}", rest.is_binary, either)
            sides = []
            for side, expression, holds in (
                ("proj1", case, text),
                ("proj2", combined("Sub", rest.expression, case), later),
            ):
                own = script.text(expression)
                fact = script.lemma(
                    f"binary ({own}) /\\ ({own} = 1 -> {left} = 1 /\\ {holds})", f"exact (@{side} _ _)", [both]
                )
                implies = applied(f"fun h : {own} = 1 => proj1 (proj2 {{}} h)", fact)
                lemma = applied(f"fun h : {own} = 1 => proj2 (proj2 {{}} h)", fact)
                sides.append((Guard(expression, applied("proj1 {}", fact), rest, implies), lemma))
            found.append(sides[0])
            self.case_guards[case.operands[0]] = sides[0][0]
            self.is_whole[case.operands[0]] = applied("binary_whole _ {}", sides[0][0].is_binary)
            rest, either = sides[1]
        return [*found, (rest, either)]

    # Premises

    def end_of(self, guard: Guard, end: int) -> Premise:
        """The premise that a guard is at least 0, or at most 1."""
        sides = (guard.expression, number(1)) if end else (number(0), guard.expression)
        proof = applied(f"{'proj2' if end else 'proj1'} (binary_range _ {{}})", guard.is_binary)
        return Premise(self.script.premise(f"Compare {Comparison('Le', *sides).data()}", proof))

    def _guarded(self, relations: list[Any], reason: _Reason, is_plain: bool = False) -> Premise:
        """The premise of one relation, or of a disjunction of equations, under its guard.

        If it `is_plain`, its lemma has only those.
        """
        guard = reason.guard.expression
        sides = [comparison_of(*relation) for relation in relations]
        lemma = reason.lemma if is_plain else self._implied(sides[0].text(self.script.names), reason, [])
        provided, proofs = self._provided(reason.assumed)
        lemma = applied(" ".join(["{}", *proofs]), lemma)
        holds = lemma if reason.guard.parent else applied("fun _ : 1 = 1 => {}", lemma)
        difference = combined("Sub", sides[-1].right, sides[-1].left)
        kind = relations[0][0]
        if kind == "=":
            rule = self._zero_difference(sides[-1])
            for side in reversed(sides[:-1]):
                rule = f"(zero_product _ _ _ _ {self._zero_difference(side)} {rule})"
                difference = combined("Mul", combined("Sub", side.right, side.left), difference)
            fact = Comparison("Eq", number(0), combined("Mul", guard, difference))
            rule = f"guarded_zero _ _ _ {rule}"
        elif kind == ">=":
            fact = Comparison("Le", number(0), combined("Mul", guard, difference))
            rule = "guarded_le _ _ _"
        else:
            product = combined("Mul", guard, difference if kind == ">" else combined("Pow", difference, 2))
            fact = Comparison("Lt", number(0), combined("Sub", combined("Add", product, number(1)), guard))
            rule = "guarded_lt _ _ _" if kind == ">" else "guarded_ne _ _ _"
        data = f"Compare {fact.data()}"
        proof = applied(f"{rule} {{}} {{}}", reason.guard.is_binary, holds)
        for place, condition in reversed(list(enumerate(provided))):
            data = f"Provided {condition.data()} ({data})"
            proof = applied(f"fun h{place} : {self.script.text(condition)} => {{}}", proof)
        exchanges = [relation for relation in relations if kind == "=" and is_exchanged(*relation)]
        return Premise(self.script.premise(data, proof), (-1) ** len(exchanges))

    def _zero_difference(self, equation: Comparison) -> str:
        left, right = (side.argument(self.script.names) for side in (equation.left, equation.right))
        return f"(zero_difference {left} {right})"

    def _provided(self, assumed: tuple[Any, ...]) -> tuple[list[Comparison], list[str]]:
        """Comparisons that the box can show, and from those, named h0, h1, ..., the proofs of what is assumed."""
        conditions, proofs = [], []
        for place, (kind, polynomial) in enumerate(assumed):
            relation, left, right = condition = comparison_of(kind, polynomial)
            proof = f"h{place}"
            if relation == "Ne":
                is_less = (self._sign_of(polynomial) > 0) != is_exchanged(kind, polynomial)
                condition = Comparison("Lt", left, right) if is_less else Comparison("Lt", right, left)
                proof = f"({'Rlt_not_eq' if is_less else 'Rgt_not_eq'} _ _ {proof})"
            conditions.append(condition)
            proofs.append(proof)
        return conditions, proofs

    def graph(self, index: int, term: Any, value: int, argument: int, guard: Terms | None) -> int:
        """The premise value = f(argument). Under a `guard` of the term, the argument is also in the domain of f."""
        restrictions = self.statement.restrictions(index)
        if guard is None or not restrictions or index in self.total:
            return self.script.premise(*self.lemmas.graph(term, value, argument, None))
        own = self._guards[id(guard)]
        holds = self._implied(conjunction(restrictions), _Reason(own.defined[index], own), self._by_hypothesis(index))
        holds = applied("{} (binary_positive _ {} h)", holds, own.is_binary) if own.parent else holds
        data, proof = self.lemmas.graph(term, value, argument, applied("{} {}", self.lemmas.in_domain(index), holds))
        condition = Comparison("Lt", number(0), own.expression)
        proof = applied(f"fun h : {self.script.text(condition)} => {{}}", proof)
        return self.script.premise(f"Provided {condition.data()} ({data})", proof)

    def equation(self, left: Expression, right: Expression, proof: Lemma, sign: int = 1) -> Premise:
        return Premise(self.script.premise(f"Compare {Comparison('Eq', left, right).data()}", proof), sign)

    def add_angles(self, circles: list[Any], angles: list[Any]) -> None:
        super().add_angles(circles, angles)
        for circle in circles:
            squares = (combined("Pow", variable(circle[key]), 2) for key in ("cos", "sin"))
            right = combined("Sub", combined("Add", *squares), number(1))
            self.equation_premises.append(partial(self.equation, number(0), right, self.lemmas.circle(circle["cos"])))
        for entry, [equation] in zip(angles, self.equations[len(self.equations) - len(angles) :]):
            expansion = verifier._plus({(entry["term"],): 1}, equation, -1)
            sides = variable(entry["term"]), expression_of(expansion)
            self.equation_premises.append(partial(self.equation, *sides, self.lemmas.angle_sum(entry, expansion), -1))

    def add_abbreviations(self, polynomials: list[Any]) -> None:
        super().add_abbreviations(polynomials)
        for expression in map(expression_of, polynomials):
            index = self.script.define(self.script.text(expression))
            proof = Lemma(f"(@eq_refl R {self.script.names[index]})")
            self.equation_premises.append(partial(self.equation, expression, variable(index), proof))
