"""The verifier, made to write each step for the checker in Rocq as it accepts it."""

import math
from fractions import Fraction
from functools import cache
from typing import Any

from sossparse import verifier
from sossparse._algebra.division import Rule, divided
from sossparse._algebra.numbers import ONE, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._proof.rocq.expressions import Terms, combined, expression_of, number, variable
from sossparse._proof.rocq.identities import Fact, Identity, scale_of, whole, write_claim
from sossparse._proof.rocq.premises import Premise, ProvedPremises
from sossparse._proof.rocq.script import Lemma
from sossparse._proof.rocq.words import Words

# The kinds of step, as `read_proof` numbers them. That of a claim is in cones.py.
_DONE, _SPLIT, _ASSUME, _NARROW, _ENCLOSE, _EMPTY = 0, 1, 2, 4, 5, 6
# Rocq works a function's range out to 400 bits. An irrational end is moved outward by this share of its size, so that
# Rocq's range lies within it; and for a function with zeros also by the second number.
_RELATIVE_MARGIN, _ABSOLUTE_MARGIN = Fraction(1, 2**290), Fraction(1, 2**340)
_SHORT_BITS = 64


class StepTranslation(verifier._Checker):
    """Runs the verifier, and writes each step that it checks as steps of the Rocq checker.

    After `translate`, `words` has the proof, and the script of the `premises` all that it cites.
    """

    premises: ProvedPremises

    def unfolded(self) -> ProvedPremises:
        return ProvedPremises(self, lambda polynomial: 1 if self.least_value(dict(polynomial)) > 0 else -1)

    def translate(self) -> None:
        """Runs the verifier on the certificate, and writes a step for the checker beside each step that it accepts."""
        self.words, self._script, self._lemmas = Words(), self.premises.script, self.premises.lemmas
        # The checker's fact for each of the verifier's that is cited, and for each equation; and how many it has.
        self._placed: list[Fact | None] = []
        self._equations: dict[int, Fact] = {}
        self._count = 0
        # For each open split, that count before it. Once the box is empty, the depth at which that happened.
        self._counts: list[int] = []
        self._emptied_at: int | None = None
        self._has_begun, self._turned = False, cache(self._turned_term)
        self._cited = {
            i for step in self.steps for i in (*step.over, *(j for square in step.squares for j in square[2]))
        }
        self.words.fraction(scale_of(self.conclusion()))
        for guard in self.premises.case_guards.values():
            for end in (0, 1):
                self._assume(self.premises.end_of(guard, end))
        self.check_bound()
        self._end_case()

    # Facts and the box

    def _assume(self, premise: Premise, scale: Rational = ONE) -> Fact:
        self.words.count(_ASSUME, premise.number)
        self.words.fraction(scale)
        return self._new_fact(scale * premise.sign)

    def _new_fact(self, scale: Rational) -> Fact:
        self._count += 1
        return Fact(self._count - 1, scale)

    def _claim(self, claim: Terms, identity: Identity) -> Fact:
        return self._new_fact(write_claim(self.words, claim, identity))

    def _narrow(self, premise: int, interval: tuple[Any, Any]) -> None:
        self.words.count(_NARROW, premise)
        for end in interval:
            self.words.end(end)

    def _settle(self, fact: Fact | None) -> None:
        """Notes the checker's form of the verifier's last fact. If the box is now empty, the case is closed."""
        self._placed[len(self.facts) - 1 :] = [fact]
        self._close_if_empty()

    def _close_if_empty(self) -> None:
        if self.empty and self._emptied_at is None:
            self.words.count(_EMPTY, min(self.empty))
            self._emptied_at = len(self._counts)

    def learn(self, fact: Any, is_strict: bool = False) -> None:
        super().learn(fact, is_strict)
        place = len(self.facts) - 1
        if place < len(self.premises.facts):
            is_used = (place in self._cited or self.facts[-1][2]) and self._emptied_at is None
            self._settle(self._assume(self.premises.fact_premises[place](), scale_of(fact)) if is_used else None)

    def _begin(self) -> None:
        """States what comes before the first step: the ranges of the abbreviations, and the cited equations."""
        if not self._has_begun and self._emptied_at is None:
            for index, polynomial in self.premises.abbreviations.items():
                self._narrow(
                    self._lemmas.equal_to(index, expression_of(polynomial)), (self.lower[index], self.upper[index])
                )
            cited = {
                index for step in self.steps for _, index in step.multiples if 0 <= index < len(self.premises.equations)
            }
            for index in sorted(cited):
                scale = math.prod(map(scale_of, self.premises.equations[index]))
                self._equations[index] = self._assume(self.premises.equation_premises[index](), scale)
        self._has_begun = True

    # The ranges of terms

    def enclosure(self, term: Any, ranges: list[Any]) -> Any:
        low, high = super().enclosure(term, ranges)
        if term.kind == "pi" or isinstance(verifier.KINDS[term.kind], verifier._Elementary):
            margin = 0 if term.kind in ("exp", "power") else _ABSOLUTE_MARGIN
            return _lowered(low, margin), -_lowered(-high, margin)
        return low, high

    def bound_term(self, index: int, term: Any) -> None:
        if self._emptied_at is None:
            ranges = list(map(self.range_of, term.arguments))
            is_defined = index in self.premises.top.defined
            interval = self.enclosure(term, ranges)
            self._bound(index, term, ranges, interval if is_defined else _with_zero(interval), is_defined)
        super().bound_term(index, term)
        self._close_if_empty()

    def _bound(self, index: int, term: Any, ranges: list[Any], interval: tuple[Any, Any], is_defined: bool) -> None:
        """Writes the steps that put a term into the `interval` that the verifier found from its arguments' `ranges`."""
        script = self._script
        lemmas = self._lemmas
        guard = verifier.ONE if is_defined else None
        if term.kind == "pi":
            self._narrow(script.premise(f"Pi {index + 1}", Lemma("(@eq_refl R PI)")), interval)
        elif term.kind == "number":
            for side, sides in (
                ("proj1", (number(term.detail[0]), variable(index))),
                ("proj2", (variable(index), number(term.detail[1]))),
            ):
                data = f"Compare Le {sides[0].data()} {sides[1].data()}"
                self._assume(Premise(script.premise(data, Lemma(f"({side} between{index})"))))
        elif term.kind == "if":
            self._narrow(lemmas.one_of_its_arguments(index), interval)
        elif term.kind == "max":
            self._narrow(lemmas.one_of_its_arguments(index), (-math.inf, interval[1]))
            if not isinstance(low := interval[0], float):
                place = next((place for place, ends in enumerate(ranges) if ends[0] >= low), None)
                at_least = self._assume(Premise(lemmas.at_least(index, place)))
                self._claim(
                    verifier._plus({(index,): 1}, verifier.ONE, -low), Identity([(1, verifier.ONE, [at_least])])
                )
        elif term.kind == "floor":
            self._narrow(lemmas.floor(index, self._named(term.arguments[0])), interval)
        elif term.kind == "root":
            self._narrow(lemmas.root(index, self._named(term.arguments[0])), interval)
        elif term.kind == "quotient":
            top, bottom = map(self._named, term.arguments)
            reciprocal = script.define(f"/ {script.names[bottom]}")
            inverse = verifier._inverse(ranges[1])
            premise = self.premises.graph(index, term, reciprocal, bottom, guard)
            self._narrow(premise, inverse if is_defined else _with_zero(inverse))
            self._narrow(lemmas.equal_to(index, combined("Mul", variable(top), variable(reciprocal))), interval)
        else:
            self._narrow(self.premises.graph(index, term, index, self._named(term.arguments[0]), guard), interval)

    def _named(self, polynomial: Any) -> int:
        """A variable that equals the polynomial, and has its range."""
        expression = expression_of(polynomial)
        if expression.kind == "Var":
            return int(expression.operands[0])
        index = self._script.define(self._script.text(expression))
        self._narrow(self._lemmas.equal_to(index, expression), self.range_of(polynomial))
        return index

    # Steps

    def _facts(self, indices: Any) -> list[Fact]:
        return [fact for index in indices if (fact := self._placed[index]) is not None]

    def check_claim(self, step: Any) -> None:
        """Checks an identity as the verifier does, and then writes it for Rocq."""
        self._begin()
        super().check_claim(step)
        if self._emptied_at is not None:
            return self._settle(None)
        identity = Identity(
            [(weight, base, self._facts(times)) for weight, base, times in step.squares],
            [(factor, self._equations[index]) for factor, index in step.multiples],
            [(weight, vector, self._matrix(index)) for weight, vector, index in step.forms],
            step.multiplier,
            self._facts(step.over),
        )
        self._settle(self._claim(step.polynomial, identity))

    def _matrix(self, index: int) -> int:
        rows = ("[" + "; ".join(expression_of(entry).data() for entry in row) + "]" for row in self.matrices[index])
        return self._script.premise(f"Matrix [{'; '.join(rows)}]", Lemma(f"matrix{index}"))

    def check_case(self, step: Any) -> None:
        """Checks a step that opens, switches or joins cases, and writes it unless it lies within an empty case."""
        self._begin()
        is_opening = step.kind in ("split", "integer")
        is_written = self._emptied_at is None or (not is_opening and self._emptied_at == len(self._counts))
        if not is_opening and self.cases and is_written:
            self._end_case()
        split = step if is_opening or not self.cases else self.cases[-1][0]
        super().check_case(step)
        if is_opening:
            self._counts.append(self._count)
        self._count = self._counts.pop() if step.kind == "join" else self._counts[-1]
        if not is_written:
            return self._settle(None)
        polynomial = step.polynomial if step.kind == "join" else split.polynomial
        scale = ONE if split.kind == "integer" and step.kind != "join" else scale_of(polynomial)
        if is_opening:
            self.words.count(_SPLIT)
        if step.kind != "otherwise":
            self.words.polynomial(whole(polynomial, scale))
        if is_opening:
            wholes = [self._wholes(polynomial)] if step.kind == "integer" else []
            self.words.several(wholes, lambda cited: self.words.several(cited, self.words.count))
        self._settle(self._new_fact(scale))

    def _wholes(self, polynomial: Terms) -> list[int]:
        indices = sorted({index for monomial in polynomial for index in monomial})
        return [self._script.premise(f"Whole {index + 1}", self.premises.is_whole[index]) for index in indices]

    def _end_case(self) -> None:
        """The checker compares a case's last fact with its goal, and both must have their own scale."""
        last, fact = self.facts[-1][0], self._placed[-1]
        if self._emptied_at is None and fact is not None and fact.scale != scale_of(last):
            self._claim(last, Identity([(1, verifier.ONE, [fact])]))
        self.words.count(_DONE)
        self._emptied_at = None

    def check_enclosure(self, claim: Any, reason: Any) -> None:
        """Checks an enclosure as the verifier does, and then writes it for Rocq."""
        self._begin()
        ranges = self.range_of(verifier._plus({(reason.argument,): 1}, reason.turn, -1))
        guard = next((guard for guard in self.premises.guards[reason.term] if self.least_value(guard) > 0), None)
        super().check_enclosure(claim, reason)
        if self._emptied_at is not None:
            self._settle(None)
        elif reason.turn:
            self._settle(self._enclose_turned(claim, reason, ranges))
        else:
            premise = self.premises.graph(reason.term, self.terms[reason.term], reason.term, reason.argument, guard)
            self._settle(self._enclose(premise, claim, reason.argument, reason.term, reason))

    def _enclose(self, premise: int, claim: Terms, argument: int, value: int, reason: Any) -> Fact:
        """Writes the step that proves a claim, in a function's argument and value, by Taylor's formula."""
        words, scale = self.words, scale_of(claim)

        def write_term(term: tuple[Any, Any]) -> None:
            words.count(term[0].count(argument), term[0].count(value))
            words.integer(term[1])

        words.count(_ENCLOSE, premise, reason.order - 1)
        words.several(list(whole(claim, scale).items()), write_term)
        words.end(reason.points[0])
        words.several(reason.points[1:-1], words.fraction)
        words.end(reason.points[-1])
        return self._new_fact(scale)

    def _enclose_turned(self, claim: Terms, reason: Any, ranges: tuple[Any, Any]) -> Fact:
        """Proves an enclosure of a sine or cosine near a multiple of pi/2.

        The enclosure is about w = u - turn and its sine or cosine. Two equations then give the claim about u.
        """
        u, t, turn = reason.argument, reason.term, reason.turn
        rest, value, sign, graph, equations = self._turned(t, u, tuple(turn.items()))
        self._narrow(self._lemmas.equal_to(rest, expression_of(verifier._plus({(u,): 1}, turn, -1))), ranges)
        images = {u: _exact(verifier._plus({(rest,): 1}, turn)), t: _exact({(value,): sign})}
        function, factors = divided(_exact(claim), {index: Rule(1, image) for index, image in images.items()})
        enclosed = self._enclose(graph, function, rest, value, reason)
        multiples = [(factors[index], self._assume(equations[index])) for index in factors]
        return self._claim(claim, Identity([(1, verifier.ONE, [enclosed])], multiples))

    def _turned_term(self, t: int, u: int, turn_items: Any) -> tuple[int, int, int, int, dict[int, Premise]]:
        """The variables w and f(w), the sign in t = sign f(w), the premise of the graph, and those of u and t."""
        script, turn, term = self._script, dict(turn_items), self.terms[t]
        quarters = int(2 * turn_items[0][1] + ("sin", "cos").index(term.kind)) % 4
        function, sign = ("sin", "cos")[quarters % 2], 1 if quarters < 2 else -1
        difference = expression_of(verifier._plus({(u,): 1}, turn, -1))
        rest = script.define(script.text(difference))
        value = script.define(f"{function} {script.names[rest]}")
        graph = script.premise(*self._lemmas.graph(term._replace(kind=function), value, rest, None))
        image = expression_of({(value,): sign})
        equations = {
            u: self.premises.equation(variable(rest), difference, Lemma(f"(@eq_refl R {script.names[rest]})")),
            t: self.premises.equation(variable(t), image, self._lemmas.turned(t, u, turn, rest, image), -1),
        }
        return rest, value, sign, graph, equations


def _exact(polynomial: Terms) -> Polynomial:
    return Polynomial({monomial: rational(value) for monomial, value in polynomial.items()})


def _with_zero(interval: tuple[Any, Any]) -> tuple[Any, Any]:
    return min(interval[0], 0), max(interval[1], 0)


def _lowered(end: Any, margin: Any) -> Any:
    """The lower end of an interval, lowered by a margin and shortened.

    A short end is exact, as exp 0 and the 1 above a sine are, and stays.
    """
    if isinstance(end, float) or verifier._bits(end) <= _SHORT_BITS:
        return end
    lowered = end - abs(end) * _RELATIVE_MARGIN - margin
    return verifier._outward((lowered, lowered), kept=300, longest=0)[0]
