"""Writing a fact of the ledger as a certificate's steps, with the lemmas and the cases that it rests on."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._proof.document.records import Document, step_record, terms_of
from sossparse._reductions.ledger import (
    ABSURD,
    UNIT,
    Case,
    Derivation,
    Ledger,
    Multiple,
    Pinch,
    Split,
    Square,
    denial_of,
)
from sossparse._support.errors import CertificationError
from sossparse._support.run import check_clock


class StepWriter:
    """Writes facts of a ledger as the steps of a certificate.

    The first `given` facts are the user's. Only what is cited is written, and nothing here recurses.
    """

    def __init__(self, ledger: Ledger, given: int) -> None:
        self._ledger, self._steps = ledger, list[Document]()
        self._derivations: dict[int, Derivation] = {}
        self._needed: set[int] = set()
        # The index in the certificate of each fact that can be cited now, in the order in which they were stated.
        self._numbers: dict[int, int] = {}
        # The verifier's box: each end, its fact, and how to undo each change. See `_learn` for the rest.
        self._ends: dict[tuple[int, bool], tuple[Rational, int]] = {}
        self._changes: list[tuple[tuple[int, bool], tuple[Rational, int] | None]] = []
        self._slopes: dict[int, Rational] = {}
        self._depth, self._conflict = 0, list[Square]()
        for fact in range(given):
            self._learn(fact, ledger.facts[fact])

    def needed_for(self, fact: int) -> set[int]:
        """The facts that a proof of this one cites, directly or not, with those that were needed before."""
        pending = [fact]
        while pending:
            if (fact := pending.pop()) not in self._needed:
                self._needed.add(fact)
                reason = self._ledger.reasons[fact] if fact >= 0 else None
                if isinstance(reason, Split):
                    pending += [reason.first.conclusion, reason.second.conclusion]
                elif reason is not None:
                    check_clock()
                    self._derivations[fact] = _in_given_equalities(self._ledger, reason.derive())
                    pending += _cited(self._derivations[fact])
        return self._needed

    def steps(self, fact: int, first: Sequence[int] = ()) -> list[Document]:
        """Depth first, so that each lemma comes before its uses."""
        self.needed_for(fact)
        stack: list[Iterator[int]] = [chain(filter(self._stands_alone, first), [fact])]
        while stack:
            if (lemma := next(stack[-1], None)) is None:
                stack.pop()
            elif lemma not in self._numbers and not self._conflict:
                stack.append(self._state(lemma))
        return self._steps

    def _state(self, fact: int) -> Iterator[int]:
        """Yields each fact that must be stated first, and then writes this one."""
        reason = self._ledger.reasons[fact] if fact >= 0 else None
        if reason is None:
            raise CertificationError("a hypothesis is cited outside its case")
        if isinstance(reason, Split):
            hypothesis = self._ledger.facts[reason.first.hypothesis]
            split = {"split": terms_of(hypothesis)} | ({"integer": True} if reason.is_integer else {})
            yield from self._case(split, hypothesis, reason.first)
            yield from self._case({"otherwise": True}, denial_of(hypothesis, reason.is_integer), reason.second)
            self._steps.append({"join": terms_of(self._ledger.facts[fact])})
        else:
            yield from _cited(self._derivations[fact])
            if self._conflict:
                return
            self._steps.append(self._claim(self._ledger.facts[fact], self._derivations[fact]))
        self._learn(fact, self._ledger.facts[fact])

    def _case(self, opening: Document, hypothesis: Polynomial, case: Case) -> Iterator[int]:
        """Writes one case of a split, and yields the facts to be written within it. They are forgotten at its end."""
        count, changes = len(self._numbers), len(self._changes)
        self._steps.append(opening)
        self._depth += 1
        self._learn(case.hypothesis, hypothesis)
        yield from filter(self._stands_alone, case.lemmas)
        yield case.conclusion
        if self._conflict:
            self._steps.append(self._claim(ABSURD, Derivation(self._conflict)))
        self._depth, self._conflict = self._depth - 1, []
        while len(self._numbers) > count:
            self._numbers.popitem()
        while len(self._changes) > changes:
            key, end = self._changes.pop()
            if end is None:
                del self._ends[key]
            else:
                self._ends[key] = end

    def _learn(self, fact: int, polynomial: Polynomial) -> None:
        """Records a fact that was stated, and narrows the box if it is a bound.

        If the fact empties the box, its case ends at once in -1: interval arithmetic is not defined on an empty box.

        The search can have missed that, since the verifier's box also holds what follows from assuming the bound false.
        """
        self._numbers[fact] = len(self._numbers)
        terms = [monomial for monomial in polynomial if monomial] if len(polynomial) <= 2 else []
        if len(terms) != 1 or len(terms[0]) != 1:
            return
        [variable], slope = terms[0], polynomial[terms[0]]
        key, value = (variable, slope > 0), -polynomial.offset / slope
        if key not in self._ends or slope * (value - self._ends[key][0]) > 0:
            self._changes.append((key, self._ends.get(key)))
            self._ends[key], self._slopes[fact] = (value, fact), abs(slope)
        low, high = (self._ends.get((variable, is_lower)) for is_lower in (True, False))
        if self._depth and low and high and low[0] > high[0]:
            self._conflict = [Square(1 / (self._slopes[f] * (low[0] - high[0])), UNIT, (f,)) for _, f in (low, high)]

    def _stands_alone(self, lemma: int) -> bool:
        return lemma in self._needed and self._ledger.reasons[lemma] is not None and lemma not in self._ledger.inner

    def _claim(self, claim: Polynomial, derivation: Derivation) -> Document:
        squares = [
            square._replace(times=tuple(self._numbers[f] for f in square.times)) for square in derivation.squares
        ]
        over = tuple(self._numbers[fact] for fact in derivation.over)
        return step_record(claim, replace(derivation, squares=squares, over=over))


def _cited(derivation: Derivation) -> list[int]:
    return sorted(
        {fact for square in derivation.squares for fact in square.times}.union(derivation.uses, derivation.over)
    )


def _in_given_equalities(ledger: Ledger, derivation: Derivation) -> Derivation:
    """The derivation, rewritten to cite only the user's own equalities.

    The format has no derived equalities, so each is replaced by its origin, newest first.
    """
    squares, multiples = list(derivation.squares), []
    factors: dict[int, Polynomial] = {}
    queue: list[int] = []

    def add(factor: Polynomial, equality: int) -> None:
        if equality not in factors:
            factors[equality] = Polynomial()
            heapq.heappush(queue, -equality)
        factors[equality].add_multiple(factor)

    for multiple in derivation.multiples:
        add(*multiple)
    while queue:
        equality = -heapq.heappop(queue)
        factor, origin = factors.pop(equality), ledger.origins[equality]
        if not factor:
            continue
        if origin is None:
            multiples.append(Multiple(factor, equality))
        elif isinstance(origin, Pinch):
            squares += origin.squares(factor)
        else:
            for inner, parent in origin.derive().multiples:
                add(factor * inner, parent)
    squares = [square for square in squares if square.weight and square.base]
    return replace(derivation, squares=squares, multiples=multiples[::-1])
