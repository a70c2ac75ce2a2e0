"""Implied bound cuts: where a literal l moves an end of x by d, the cut (x - end) - d l >= 0 holds everywhere."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sossparse._algebra.numbers import rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.system import LOWER
from sossparse._search.tree import costs
from sossparse._search.tree.linear.relaxation import LinearSolution
from sossparse._search.tree.linear.rows import FixedRow
from sossparse._search.tree.root.coefficients import TightenedRow
from sossparse._search.tree.root.cut_candidates import Candidate
from sossparse._search.tree.root.findings import Root
from sossparse._search.tree.root.literals import Literal
from sossparse._support.run import Run


def implied_bound_cuts(root: Root, solution: LinearSolution, run: Run) -> Iterator[Candidate]:
    assert solution.values is not None
    values, box = solution.values, root.box
    for literal, side, variables, moved in root.implications:
        level = 1 - literal.side * (values[literal.variable] - literal.value)
        old = (box.lower if side == LOWER else box.upper)[variables]
        distances = side * (moved - old)
        violations = level * distances - side * (values[variables] - old)
        for place in np.flatnonzero(violations > 1e-3 * distances).tolist():
            variable, distance = int(variables[place]), float(distances[place])
            add = partial(_added, root, literal, variable, side, float(moved[place]))
            columns = np.array([variable, literal.variable])
            slopes = np.array([side, literal.side * distance])
            yield Candidate(columns, slopes, float(violations[place]), add)
    run.work += costs.IMPLIED_BOUND * len(root.implications)


def _added(root: Root, literal: Literal, variable: int, side: int, moved: float) -> int:
    model, old = root.model, rational(root.box.end(variable, side))
    claim = Polynomial.affine(model.variables[variable], side, -side * old)
    claim.add_multiple(literal.polynomial(model), side * (old - rational(moved)))
    columns = np.array([variable, literal.variable])
    slopes = np.array([to_float(claim[(model.variables[column],)]) for column in columns.tolist()])
    index = root.add_row(FixedRow(columns, slopes, to_float(claim.offset)))
    root.findings.append(TightenedRow(index, claim, None, literal))
    return index
