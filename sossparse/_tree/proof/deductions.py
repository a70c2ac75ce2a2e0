"""The proofs of what propagation finds. A box is propagated again, which takes less than remembering each deduction."""

import math
from functools import partial

import numpy as np

from sossparse._algebra.numbers import ONE, Rational, power_of_two, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.functions import argument_bound
from sossparse._reductions.ledger import UNIT, Derivation, Reason, Source, Split, Square
from sossparse._reductions.system import LOWER, UPPER
from sossparse._reductions.taylor import constant_bound
from sossparse._tree.proof.lemmas import Ends, Facts, Scope
from sossparse._tree.propagation import Propagator

# Any weight will do that makes a negative maximum at most -1. Propagation's margins are far above its inverse.
_LARGE = rational(10) ** 24


class Deducer:
    """Repeats the propagation of a box, and makes a lemma of each end that it finds."""

    def __init__(self, facts: Facts, propagator: Propagator) -> None:
        self._facts, self._model, self._propagator = facts, facts.model, propagator
        self._has_parabolas = set(propagator.parabolas[:, 0].tolist())

    def propagated(self, ends: Ends, cutoff: float, scope: Scope) -> tuple[Ends, Derivation | None]:
        """The ends after propagation, whose lemmas join the scope; and the derivation of -1, if the box is empty."""
        facts = self._facts
        model = self._model
        outcome = self._propagator.propagate(ends.box, cutoff)
        lemmas = ends.lemmas
        for box, *columns in outcome.rounds:
            before, lemmas = Ends(box, lemmas), dict(lemmas)
            for variable, side, value, row in zip(*(column.tolist() for column in columns)):
                if model.takes_all_whole_numbers[variable]:
                    value = float(side * math.ceil(side * value))
                if row < 0:
                    reason = partial(self._by_function, -1 - row, variable, side, value, before)
                else:
                    reason = partial(self._by_row, row, cutoff, variable, before)
                lemmas[variable, side] = facts.new_end(variable, side, value, reason, scope)
        ends = Ends(outcome.box, lemmas)
        if outcome.violated is not None:
            return ends, self._violation(outcome.violated, cutoff, ends)
        return ends, self.crossing(ends) if outcome.is_empty else None

    def _source(self, row: int, cutoff: float) -> Source:
        return self._facts.constraint(row) if row < len(self._model.sources) else self._facts.cutoff(cutoff)

    def _by_row(self, row: int, cutoff: float, variable: int, ends: Ends, claim: Polynomial) -> Reason | Split | None:
        """The reason for a new end of a variable, which propagation has found from one row.

        If the variable is real and the row is linear in it, the claim is a multiple of the row. Otherwise the proof is
        by contradiction: beyond the claimed end, the row would be negative.
        """
        facts = self._facts
        own = self._model.variables[variable]
        source = self._source(row, cutoff)
        is_whole = bool(self._model.takes_all_whole_numbers[variable])
        others = Polynomial({monomial: value for monomial, value in source.polynomial.items() if monomial != (own,)})
        if own in others.variables() or row in self._has_parabolas:
            violation = self._violation(row, cutoff, ends, variable)
        elif is_whole:
            violation = source.cite(Derivation(uses=facts.uses_for(others, ends, -1)), _large_weight(source))
        else:
            return source.cite(Derivation(uses=facts.uses_for(others, ends, -1)), 1 / abs(source.polynomial[(own,)]))
        return facts.reason_of(facts.ledger.by_contradiction(claim, lambda denied: violation, is_whole))

    def _violation(self, row: int, cutoff: float, ends: Ends, denied: int = -1) -> Derivation:
        """-1 from a row that is negative on the box, once the variable `denied` is on the part that was cut off."""
        facts = self._facts
        source = self._source(row, cutoff)
        parabolas = self._propagator.parabolas
        weight, squares, box = _large_weight(source), [], ends.box
        uses = facts.uses_for(source.polynomial, ends, -1)
        own = np.flatnonzero(parabolas[:, 0] == row) if row in self._has_parabolas else ()
        for variable, peak in (
            zip(parabolas[own, 1].tolist(), self._propagator.peaks(box)[own].tolist()) if len(own) else ()
        ):
            if variable != denied and np.isfinite(box.upper[variable] - box.lower[variable]):
                # With this added, the parabola is its tangent at the peak if it is concave, and otherwise its chord.
                curvature = source.polynomial[(self._model.variables[variable],) * 2]
                if curvature < 0:
                    squares.append(Square(-weight * curvature, facts.end_claim(variable, LOWER, peak)))
                else:
                    both = facts.cite_ends(ends, ((variable, LOWER), (variable, UPPER)))
                    squares.append(Square(weight * curvature, UNIT, both))
        return source.cite(Derivation(squares, uses=uses), weight)

    def crossing(self, ends: Ends) -> Derivation:
        """-1 from a lower end that lies above the upper one."""
        lower, upper = ends.box
        variable = int((lower > upper).argmax())
        weight = 1 / (rational(lower[variable]) - rational(upper[variable]))
        both = self._facts.cite_ends(ends, ((variable, LOWER), (variable, UPPER)))
        return Derivation([Square(weight, UNIT, (fact,)) for fact in both])

    def _by_function(
        self, index: int, variable: int, side: int, value: float, ends: Ends, claim: Polynomial
    ) -> Reason | Split | None:
        """A bound on a function that its argument gives, or on the argument that the function gives."""
        facts, functions = self._facts, self._model.functions
        number, term = functions.numbers[index], int(functions.terms[index])
        function = self._model.system.statement.functions[number]
        uses = facts.function_uses(number, ends)
        limits = (float(end[index]) for end in functions.domains(*ends.box))
        low, high = (rational(end) if np.isfinite(end) else end for end in limits)
        if variable == term:
            return constant_bound(number, function, (low, high), uses)
        is_whole = bool(self._model.takes_all_whole_numbers[variable])
        last = rational(value) - (side if is_whole else 0)
        cut_off = (low, max(low, last)) if side == LOWER else (min(high, last), high)
        known = facts.cite(ends.lemmas[term, side])
        return facts.reason_of(argument_bound(facts.ledger, number, function, side, cut_off, known, uses, is_whole))


def _large_weight(source: Source) -> Rational:
    return _LARGE / min(ONE, power_of_two(source.polynomial.largest))
