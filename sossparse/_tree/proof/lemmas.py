"""Facts that enter a certificate only if something cites them.

A search derives far more than its leaves need. So each end of a box comes with a `Lemma`, which knows how to prove it
but has no number in the ledger until it is cited.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from sossparse._algebra.numbers import ONE, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.integers import gap_fact, two_valued_end
from sossparse._reductions.ledger import BELOW_BOUND, UNIT, Derivation, Reason, Source, Split, Square
from sossparse._reductions.system import LOWER, UPPER
from sossparse._tree.model import Box, BoxModel

# Makes the reason for a claim.
Proof = Callable[[Polynomial], Reason | Split | None]


class Lemma:
    """A fact that is stated only if a proof cites it.

    `claim` makes its polynomial, and `reason` its proof from that. The hypothesis of a case has no reason.
    """

    __slots__ = ("claim", "fact", "reason")

    def __init__(self, claim: Callable[[], Polynomial], reason: Proof | None) -> None:
        self.claim, self.reason = claim, reason
        self.fact: int | None = None


# The lemmas that may be stated within one case, in an order in which each follows from those before it.
Scope = list[Lemma]


class Ends(NamedTuple):
    """A box, with the lemma for each of its finite ends by (variable, side)."""

    box: Box
    lemmas: dict[tuple[int, int], Lemma]


class Facts:
    """The facts of one proof. Those in `shared` hold on the whole of the model's box, whose ends are `root`."""

    def __init__(self, model: BoxModel) -> None:
        """Starts with a lemma for each finite end of the model's box."""
        self.model, self.ledger, self.shared = model, model.system.ledger, Scope()
        # The lemma for each fixed row of the linear program that is no constraint.
        self.cuts: dict[int, Lemma] = {}
        self._unproved = list[Lemma]()
        self._sources: dict[int, Source] = {}
        self._cutoffs: dict[float, Source] = {}
        self._gaps: dict[tuple[int, int], int] = {}
        self.root = Ends(model.box, {})
        for number, variable in enumerate(model.variables):
            for side in (LOWER, UPPER):
                end = model.given_box.end(number, side)
                known = model.system.box.get((variable, side))
                if known and np.isfinite(end):
                    reason = partial(_by_bound, known.fact)
                    self.root.lemmas[number, side] = self.new_end(number, side, end, reason, self.shared)

    def cite(self, lemma: Lemma) -> int:
        """The lemma's number as a fact.

        Its proof waits for `stated`, so that a long chain of lemmas needs no recursion.
        """
        if lemma.fact is None:
            lemma.fact = self.ledger.add_fact(lemma.claim(), None)
            self._unproved.append(lemma)
        return lemma.fact

    def cite_ends(self, ends: Ends, keys: Iterable[tuple[int, int]]) -> tuple[int, ...]:
        """The facts of those of these ends that are finite."""
        return tuple(self.cite(ends.lemmas[key]) for key in keys if key in ends.lemmas)

    def prove_cited(self) -> None:
        while self._unproved:
            lemma = self._unproved.pop()
            assert lemma.fact is not None
            self.ledger.reasons[lemma.fact] = lemma.reason(self.ledger.facts[lemma.fact]) if lemma.reason else None

    def stated(self, scope: Scope) -> list[int]:
        """The facts of the scope that are cited, once all that they rest on is proved too."""
        self.prove_cited()
        return [lemma.fact for lemma in scope if lemma.fact is not None]

    def reason_of(self, fact: int) -> Reason | Split | None:
        """The reason of a fact that was just added to the ledger with a proof, so that a lemma can use it."""
        return self.ledger.reasons[fact]

    def end_claim(self, variable: int, side: int, value: float) -> Polynomial:
        return Polynomial.affine(self.model.variables[variable], side, -side * rational(value))

    def new_end(self, variable: int, side: int, value: float, reason: Proof, scope: Scope) -> Lemma:
        """The lemma for side * (variable - value) >= 0, with the end moved to a value that the variable can take."""
        scope.append(lemma := Lemma(partial(self.end_claim, variable, side, value), reason))
        return self._rounded(variable, side, value, lemma, scope)

    def assumed(self, ends: Ends, variable: int, side: int, value: float, scope: Scope) -> tuple[Lemma, Ends]:
        """The hypothesis side * (variable - value) >= 0 of a case, and the ends within that case."""
        hypothesis = Lemma(partial(self.end_claim, variable, side, value), None)
        lemmas = ends.lemmas | {(variable, side): self._rounded(variable, side, value, hypothesis, scope)}
        return hypothesis, Ends(self.model.narrowed(ends.box, variable, side, value), lemmas)

    def _rounded(self, variable: int, side: int, value: float, lemma: Lemma, scope: Scope) -> Lemma:
        """The lemma for a discrete variable's end, moved inward to its next value. Other ends stay as they are."""
        model, ledger, step = self.model, self.ledger, self.model.steps[variable]
        if not step or (value - 1) % step == 0 == value % 1:
            return lemma
        moved = float(model.rounded_inward(variable, side, value))

        def reason(claim: Polynomial) -> Reason | Split | None:
            if not model.takes_all_whole_numbers[variable]:
                own = model.variables[variable]
                return self.reason_of(two_valued_end(ledger, model.rewriting, own, side, self.cite(lemma)))
            # One step short of the new end, the variable is short of the old one too.
            weight = 1 / (1 - side * (rational(moved) - rational(value)))
            absurdity = Derivation([Square(weight, UNIT, (self.cite(lemma),))])
            return self.reason_of(ledger.by_contradiction(claim, lambda denied: absurdity, is_integer=True))

        scope.append(rounded := Lemma(partial(self.end_claim, variable, side, moved), reason))
        return rounded

    def constraint(self, row: int) -> Source:
        """The fact or equality by which a row of the model is cited.

        A derived equality becomes a lemma, so that it is traced to the user's once, and not in each step.
        """
        if row not in self._sources:
            source = self.model.sources[row]
            if source.sign and self.ledger.origins[source.number] is not None:
                source = self._shared_source(source.polynomial, source.cite(Derivation()))
            self._sources[row] = source
        return self._sources[row]

    def fixed_row(self, index: int) -> Source:
        """A constraint or a cut."""
        return self.ledger.fact_source(self.cite(self.cuts[index])) if index in self.cuts else self.constraint(index)

    def cutoff(self, cutoff: float) -> Source:
        """cutoff - objective. The bound will be at most the cutoff, which leaves a constant over."""
        if cutoff not in self._cutoffs:
            reason = Derivation([Square(ONE, UNIT, (BELOW_BOUND,))], self.model.excess)
            self._cutoffs[cutoff] = self._shared_source((-self.model.objective).plus(rational(cutoff)), reason)
        return self._cutoffs[cutoff]

    def gap(self, variable: int, start: int) -> int:
        if (variable, start) not in self._gaps:
            self._gaps[variable, start] = self._shared(gap_fact(self.ledger, self.model.variables[variable], start))
        return self._gaps[variable, start]

    def function_uses(self, number: int, ends: Ends) -> tuple[int, ...]:
        """The ends that show where a function's argument lies, and that it is defined."""
        statement = self.model.system.statement
        guards = (guard.variables() for guard in statement.guards.get(number, ()))
        variables = sorted(statement.functions[number].variables().union(*guards))
        return self.cite_ends(ends, ((self.model.place[v], side) for v in variables for side in (LOWER, UPPER)))

    def uses_for(self, remainder: Polynomial, ends: Ends, sign: int = 1) -> tuple[int, ...]:
        """The ends on which the least value of sign * remainder depends."""
        place, keys = self.model.place, dict[tuple[int, int], None]()
        for monomial, value in remainder.items():
            sides = (sign if value > 0 else -sign,) if len(monomial) == 1 else (LOWER, UPPER)
            keys.update({(place[variable], side): None for variable in monomial for side in sides})
        return self.cite_ends(ends, keys)

    def _shared_source(self, polynomial: Polynomial, reason: Derivation) -> Source:
        return Source(polynomial, self._shared(self.ledger.add_fact(polynomial, reason)))

    def _shared(self, fact: int) -> int:
        self.shared.append(lemma := Lemma(Polynomial, None))
        lemma.fact = fact
        return fact


def _by_bound(fact: int, claim: Polynomial) -> Derivation:
    return Derivation(uses=(fact,))
