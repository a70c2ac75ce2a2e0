"""A node's box in exact arithmetic, for what floating point cannot decide.

That is a strict inequality whose closure holds, or an equation in large whole numbers that fails by 1.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, rational, to_float
from sossparse._problem.statement import Statement
from sossparse._reductions.ledger import UNIT, Derivation, Ledger, Square
from sossparse._reductions.propagation import propagate
from sossparse._reductions.strictness import refute_strict
from sossparse._reductions.substitution import eliminate_variables
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._support.run import Run
from sossparse._tree import costs
from sossparse._tree.model import Box, BoxModel

# A strict inequality is tight if a linear program leaves it below this share of its terms, or of its coefficients.
_TIGHT = 1e-6

# The fact that states an end of a box, by the model's variable and the side.
Cite = Callable[[int, int], int]


class Contradiction(NamedTuple):
    """Exact arithmetic finds no point in a node's box, given these `strict` facts. The proof repeats that work."""

    strict: tuple[int, ...] = ()
    bound: float = inf


def system_on_box(model: BoxModel, box: Box, ledger: Ledger, cite: Cite) -> System:
    """The model's system with the box's ends as its bounds, and without the variables that those fix."""
    system = model.system.copy()
    system.ledger = ledger
    for number, variable in enumerate(model.variables):
        for side in (LOWER, UPPER):
            end, known = box.end(number, side), system.box.get((variable, side))
            if known and side * known.value >= side * end:
                system.imposed[variable, side] = known
            elif np.isfinite(end):
                reason = Derivation([Square(ONE, UNIT, (cite(number, side),))])
                system.derive_bound(variable, side, rational(end), reason, impose=True)
    eliminate_variables(system, fixed_only=True)
    return system


class ExactBoxes:
    """Looks for contradictions in the boxes of one model."""

    def __init__(self, model: BoxModel) -> None:
        """Writes as rows those strict facts whose monomials the linear programs have."""
        self._model, system = model, model.system
        self.strict = tuple(sorted(system.statement.strict))
        reduced = {fact: system.reduced(system.ledger.facts[fact]) for fact in self.strict}
        placed = {fact: g.renumbered(model.place) for fact, g in reduced.items() if g.variables() <= model.place.keys()}
        rows = {fact: g for fact, g in placed.items() if all(monomial in model.index for monomial in g if monomial)}
        self._facts, self._rows = np.array(list(rows), int), model.matrix_of(list(rows.values()))
        self._constants = np.array([to_float(g.offset) for g in rows.values()])

    @cached_property
    def _without_terms(self) -> Statement:
        return replace(self._model.system.statement, terms={}, keeps_terms=False)

    def tight_at(self, values: Array) -> tuple[int, ...]:
        """The strict facts that are about 0 where the model's monomials have these values."""
        values = values[: len(self._model.monomials)]
        sizes = abs(self._rows) @ np.maximum(abs(values), 1.0) + abs(self._constants)
        return tuple(self._facts[self._rows @ values + self._constants <= _TIGHT * sizes].tolist())

    def contradiction(self, box: Box, strict: tuple[int, ...], run: Run) -> Contradiction | None:
        """What shows that no point of the box meets the constraints and these strict facts, if that is found."""
        model = self._model
        run.work += costs.exact_box(model.count + model.rows.nnz, len(strict))
        system = self.examined(box, strict, model.system.ledger.copy(), lambda *_: 0)
        return None if system.contradiction is None else Contradiction(strict)

    def examined(self, box: Box, strict: tuple[int, ...], ledger: Ledger, cite: Cite) -> System:
        """The system on the box, with its `contradiction` if one is found."""
        system = system_on_box(self._model, box, ledger, cite)
        if system.statement.structural:
            # No enclosure follows, so fixed terms and arguments may go too. That makes a quotient of those exact.
            system.statement = self._without_terms
            eliminate_variables(system, fixed_only=True)
        propagate(system, impose=False)
        refute_strict(system, strict)
        return system
