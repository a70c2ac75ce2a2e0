"""Products of a linear constraint with an end of a variable (the reformulation-linearization of Sherali and Adams).

Such a product is linear in the unknowns if the model has all its monomials. One that the model lacks is replaced by a
row of McCormick's. In a pooling or cutting-stock model these cuts carry the balance of the flows over to the products.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Derivation, Multiple, Square
from sossparse._reductions.system import LOWER, UPPER
from sossparse._support.run import Run
from sossparse._tree import costs
from sossparse._tree.linear.relaxation import LinearSolution
from sossparse._tree.linear.rows import FixedRow
from sossparse._tree.model import Box, BoxModel
from sossparse._tree.proof.lemmas import Ends, Lemma
from sossparse._tree.root.cut_candidates import Candidate
from sossparse._tree.root.findings import Prover, Root

# The monomials that a product may lack.
_MOST_MISSING = 2
# A variable and the side of one of its ends.
_End = tuple[int, int]


class ProductCut(NamedTuple):
    """What the proof of a product cut needs. The cut is the fixed row number `row`, and says `claim` >= 0.

    The claim is the model's `constraint` times one `end`, plus weighted products of ends.
    """

    row: int
    claim: Polynomial
    constraint: int
    end: _End
    products: list[tuple[Rational, _End, _End]]

    def proved(self, ends: Ends, prover: Prover) -> Ends:
        facts = prover.facts

        def reason(claim: Polynomial) -> Derivation:
            squares = [Square(weight, UNIT, facts.cite_ends(ends, pair)) for weight, *pair in self.products]
            source = facts.constraint(self.constraint)
            [factor] = facts.cite_ends(ends, [self.end])
            if source.sign:
                return Derivation(squares, [Multiple(facts.ledger.facts[factor].scaled(source.sign), source.number)])
            return Derivation([*squares, Square(ONE, UNIT, (source.number, factor))])

        facts.cuts[self.row] = Lemma(lambda: self.claim, reason)
        prover.scope.append(facts.cuts[self.row])
        return ends


def product_cuts(root: Root, solution: LinearSolution, run: Run) -> Iterator[Candidate]:
    """The violated products of a constraint and an end, at this solution of the linear program."""
    assert solution.values is not None
    model, box, values = root.model, root.box, solution.values
    for variable, row in _pairs(model):
        run.work += costs.PRODUCT_CUT
        for side in (LOWER, UPPER):
            if found := _in_floats(model, box, values, row, (variable, side)):
                columns, coefficients, violation, products = found
                yield Candidate(
                    columns, coefficients, violation, partial(_added, root, row, (variable, side), products)
                )


def _pairs(model: BoxModel) -> list[tuple[int, int]]:
    """The pairs of a variable and a linear constraint with most of whose variables it has a product."""
    partners = defaultdict[int, set[int]](set)
    for first, second in (monomial for monomial in model.monomials[model.count :] if len(monomial) == 2):
        partners[first].add(second)
        partners[second].add(first)
    pairs = []
    for row, source in enumerate(model.sources) if partners else ():
        own = model.rows.indices[model.rows.indptr[row] : model.rows.indptr[row + 1]].tolist()
        if source.polynomial.degree == 1:
            counts = defaultdict[int, int](int)
            for partner in (partner for variable in own for partner in partners.get(variable, ())):
                counts[partner] += 1
            pairs += [(v, row) for v, count in counts.items() if len(own) - count <= min(_MOST_MISSING, count)]
    return pairs


def _in_floats(
    model: BoxModel, box: Box, values: Array, row: int, end: _End
) -> tuple[Array, Array, float, list[tuple[_End, _End]]] | None:
    """The product of a row and an end in floating point, or None if the solution does not violate it.

    It gives the cut's columns and coefficients, its violation, and the ends that replace each missing product.
    """
    (x, side), own = end, slice(*model.rows.indptr[row : row + 2])
    if not np.isfinite(start := box.end(x, side)):
        return None
    terms = defaultdict[int, float](float, {x: side * model.constants[row]})
    products = []
    constant = -side * start * model.constants[row]
    for y, value in zip(model.rows.indices[own].tolist(), (side * model.rows.data[own]).tolist()):
        terms[y] -= start * value
        if (column := model.index.get((min(x, y), max(x, y)))) is not None:
            terms[column] += value
            continue
        # Adding -value (x - a)(y - b) removes the product. Of the two corners at which that is nonnegative, the nearer.
        corners = [((x, first), (y, -first if value > 0 else first)) for first in (LOWER, UPPER)]
        pair = min(
            corners,
            key=lambda pair: np.nan_to_num(
                abs((values[x] - box.end(*pair[0])) * (values[y] - box.end(*pair[1]))), nan=np.inf
            ),
        )
        a, b = box.end(*pair[0]), box.end(*pair[1])
        terms[x] += value * b
        terms[y] += value * a
        constant -= value * a * b
        products.append(pair)
    columns, coefficients = np.array(list(terms)), np.array(list(terms.values()))
    violation = -float(coefficients @ values[columns] + constant)
    return (columns, coefficients, violation, products) if 0 < violation < np.inf else None


def _added(root: Root, row: int, end: _End, pairs: list[tuple[_End, _End]]) -> int | None:
    """Adds the cut that multiplies a constraint by the distance from an end, and returns its row, if it has one.

    Each of the `pairs` adds a product of two such distances, which cancels a monomial of that product.
    """
    model, constraint = root.model, root.model.sources[row].polynomial

    def distance(variable: int, side: int) -> Polynomial:
        return Polynomial.affine(model.variables[variable], side, -side * rational(root.box.end(variable, side)))

    claim, products = constraint * distance(*end), []
    for first, second in pairs:
        products.append((abs(constraint[(model.variables[second[0]],)]), first, second))
        claim.add_multiple(distance(*first) * distance(*second), products[-1][0])
    if not claim.degree:
        return None
    matrix = model.matrix_of([claim.renumbered(model.place)])
    index = root.add_row(FixedRow(matrix.indices, matrix.data, to_float(claim.offset)))
    root.findings.append(ProductCut(index, claim, row, end, products))
    return index
