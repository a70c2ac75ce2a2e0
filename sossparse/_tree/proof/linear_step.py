"""The step of a certificate that a linear program's multipliers give."""

from collections.abc import Iterable

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, Rational, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import Derivation, Source
from sossparse._reductions.system import LOWER, UPPER
from sossparse._tree.linear.relaxation import LinearDual, LinearRelaxation
from sossparse._tree.linear.rows import least_terms
from sossparse._tree.proof.lemmas import Ends, Facts

# The share of a leaf's surplus that may be spent on doing without ends.
_SPENT = 0.9


class LinearStep:
    """The step that a linear program's `dual` proves on some ends.

    Its `derivation` adds up the rows, each with its weight times `scale`.

    What is left over needs ends too. `rely_on` or `rely_on_few` cites them.
    """

    def __init__(
        self, facts: Facts, linear: LinearRelaxation, ends: Ends, dual: LinearDual, scale: Rational = ONE
    ) -> None:
        self.ledger, self.derivation = facts.ledger, Derivation()
        self._facts, self._linear, self._ends, self._dual = facts, linear, ends, dual
        self._low, self._high = linear.unknowns.ends(ends.box)
        self._by_box: dict[frozenset[object], int] = {}
        weights = [scale * rational(weight) for weight in dual.weights.tolist()]
        first = linear.pattern.first_fixed
        for family, region, places, start in linear.by_family(dual.numbers, self._low, self._high, dual.points):
            family.cite(list(zip((dual.numbers[places] - start).tolist(), weights[places])), region, self)
        for number, weight in zip(dual.numbers.tolist(), weights):
            if number >= first:
                facts.fixed_row(number - first).cite(self.derivation, weight)

    def end(self, unknown: int, side: int) -> int:
        if unknown < self._facts.model.count:
            return self._facts.cite(self._ends.lemmas[unknown, side])
        value = rational((self._low if side == LOWER else self._high)[unknown])
        return self.by_box(self._linear.unknowns.polynomial(unknown).plus(-value).scaled(side * ONE))

    def by_box(self, claim: Polynomial) -> int:
        if (key := frozenset(claim.items())) not in self._by_box:
            self._by_box[key] = self.ledger.add_fact(claim, Derivation(uses=self._facts.uses_for(claim, self._ends)))
        return self._by_box[key]

    def gap(self, variable: int, start: int) -> int:
        return self._facts.gap(variable, start)

    def constraint(self, number: int) -> Source:
        return self._facts.constraint(number)

    def function_uses(self, number: int) -> tuple[int, ...]:
        return self._facts.function_uses(number, self._ends)

    def rely_on(self, unknowns: Iterable[int]) -> Derivation:
        """The derivation, with all ends of the variables in these unknowns."""
        self.derivation.uses = self._facts.cite_ends(self._ends, self._keys(unknowns))
        return self.derivation

    def rely_on_few(self, surplus: float, root: "RootEnds") -> Derivation:
        """The derivation of the dual's own bound, less at most `surplus`.

        Where the root's end would lose little, the node's is not cited. What derived it may then be left out, and
        sometimes a whole split.
        """
        linear, dual, count = self._linear, self._dual, self._facts.model.count
        rows = linear.rows_on(self._ends.box, dual.points)
        weights = np.zeros(rows.pattern.height)
        weights[np.searchsorted(rows.pattern.numbers, dual.numbers)] = dual.weights
        reduced = rows.reduced_costs(np.zeros(len(rows.low)) if dual.is_ray else linear.unknowns.cost, weights)
        losses = least_terms(reduced, rows.low, rows.high) - least_terms(reduced, root.low, root.high)
        order = np.argsort(losses, kind="stable")
        needed = np.sort(order[~(np.cumsum(losses[order]) <= _SPENT * surplus)])
        signs = np.sign(reduced.certain).astype(int)
        root.note(signs, reduced.errors > 0)
        is_plain = (needed < count) & (signs[needed] != 0)
        keys = [
            *zip(needed[is_plain].tolist(), signs[needed[is_plain]].tolist()),
            *self._keys(needed[~is_plain].tolist()),
        ]
        self.derivation.uses = self._facts.cite_ends(self._ends, keys)
        return self.derivation

    def _keys(self, unknowns: Iterable[int]) -> list[tuple[int, int]]:
        variables = set[int]().union(*map(self._linear.unknowns.variables_of, unknowns))
        return [(variable, side) for variable in sorted(variables) for side in (LOWER, UPPER)]


class RootEnds:
    """The ends of the model's own box that steps rely on without citing them. They are cited once, at the end."""

    def __init__(self, facts: Facts, linear: LinearRelaxation) -> None:
        self._facts, self._unknowns = facts, linear.unknowns
        self.low, self.high = linear.unknowns.ends(facts.model.box)
        self._is_used = {side: np.zeros(len(self.low), bool) for side in (LOWER, UPPER)}

    def note(self, signs: Array, occurs: Array) -> None:
        """Marks the ends that bound a remainder in which these unknowns occur with these signs.

        A sign 0 is not known.
        """
        for side, is_used in self._is_used.items():
            is_used |= occurs & (signs != -side)

    def cited(self) -> tuple[int, ...]:
        count, keys = self._facts.model.count, set[tuple[int, int]]()
        for side, is_used in self._is_used.items():
            for unknown in np.flatnonzero(is_used).tolist():
                sides = (side,) if unknown < count else (LOWER, UPPER)
                keys.update((variable, own) for variable in self._unknowns.variables_of(unknown) for own in sides)
        return self._facts.cite_ends(self._facts.root, sorted(keys))
