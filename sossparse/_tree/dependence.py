"""Where many terms depend on few variables, as in a fit, only those few are split. Propagation narrows the terms.

A term that the relaxation has wrong passes its score on to its inputs, in proportion to how much each moves it across
the box: the size of the derivative times the width.
"""

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.evaluation import Evaluator
from sossparse._problem.formulas import Relation
from sossparse._tree.model import HUGE, Box, BoxModel

# Only the user's variables are split if there are at least this many terms for each of them that a term depends on.
_TERMS_PER_VARIABLE = 2


class Dependence:
    """How the terms of a model depend on the user's variables."""

    def __init__(self, model: BoxModel) -> None:
        self._model, terms, equations = model, model.system.statement.terms, []
        self._terms = np.flatnonzero(model.is_composed)
        depths = dict[int, int]()
        for number in (model.variables[column] for column in self._terms.tolist()):
            own, term = Polynomial.monomial((number,)), terms[number]
            ties = [tie.polynomial for tie in term.ties(own) if isinstance(tie, Relation) and tie.kind == "="]
            equations.append((ties[0] if ties else term.arguments[0]).renumbered(model.place))
            depths[number] = 1 + max((depths.get(inner, 0) for inner in term.variables()), default=0)
        self._depth = max(depths.values(), default=0)
        self._slopes = Evaluator(equations, model.count).first_entries(self._terms, np.arange(model.count))
        self.inputs = np.setdiff1d(self._slopes.columns, self._terms)

    @classmethod
    def if_few(cls, model: BoxModel) -> "Dependence | None":
        if not model.is_composed.any():
            return None
        dependence, terms = cls(model), model.system.statement.terms.values()
        count = sum(not term.as_abbreviation() for term in terms)
        return dependence if count >= _TERMS_PER_VARIABLE * len(dependence.inputs) else None

    def passed_on(self, scores: Array, point: Array, box: Box) -> Array:
        """The scores, with those of the terms moved to the variables that they depend on."""
        rows, columns, count = self._slopes.rows, self._slopes.columns, self._model.count
        widths = np.minimum(box.upper - box.lower, HUGE)[columns]
        effects = np.where(rows == columns, 0.0, np.nan_to_num((abs(self._slopes.at(point)) + 1 / HUGE) * widths))
        shares = effects / np.maximum(np.bincount(rows, effects, count), 1e-300)[rows]
        for _ in range(self._depth):
            scores = np.where(self._model.is_composed, 0.0, scores) + np.bincount(columns, shares * scores[rows], count)
        return scores
