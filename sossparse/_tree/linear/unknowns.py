"""The columns of the linear program: the model's monomials, and then the squares of some linear forms.

A convex quadratic such as (x + y)^2 + (x - z)^2 is relaxed poorly term by term, because its products are not convex. So
it is written as a sum of squares of linear forms, and each of those squares is an unknown. Their exact coefficients can
have thousands of digits, so they are rounded. The rounding error is bounded on the box, and added to the row.
"""

from collections.abc import Iterator
from functools import cached_property

import gmpy2
import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, bits, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import completed_squares, sum_of_squares
from sossparse._tree.model import HUGE, Box, BoxModel, halves

# The range of a monomial is widened by this share for each factor, which covers its rounding.
_WIDENING = 2.0**-50
# The rank of a quadratic times the square of its variables, up to which it is written as squares. Each leaf of a
# certificate expands them all.
_MOST_PRODUCTS = 30_000
# The bits that a coefficient keeps. The error is bounded on the whole box, so it must be far below that of a float.
_MOST_BITS = 80


class Unknowns:
    """The unknowns of the linear program: the model's monomials, and the squares of some linear forms.

    `cost` and `rows` are the model's, in these unknowns. `forms` are in the model's variables. `errors` bound what
    their rounding has changed: in the objective, and then in each row.

    An unknown `needs_floor` if the objective or a constraint gains from its being small, and `needs_ceiling` if from
    its being large. Only those sides get rows.
    """

    def __init__(self, model: BoxModel) -> None:
        """Writes the objective and the constraints in the unknowns, and finds the sides on which each needs rows."""
        self.model = model
        self.forms = list[Polynomial]()
        self.errors = np.zeros(1 + len(model.sources))
        table = self._with_forms(sparse.csr_array(sparse.vstack([sparse.csr_array(-model.cost[None]), model.rows])))
        self.count = table.shape[1]
        self.cost = -table[[0]].toarray()[0]
        self.rows = table[1:]
        self.offset, self.constants = model.offset - self.errors[0], model.constants + self.errors[1:]
        self.form_matrix = model.matrix_of(self.forms)[:, : model.count]
        degrees = np.array([len(monomial) for monomial in model.monomials])
        self.degrees = np.append(degrees, np.full(len(self.forms), 2))
        self._widening = _WIDENING * degrees[model.count :]
        is_whole = np.where(model.powers > 0, model.is_whole[model.bases], True).all(axis=1)
        self.is_whole = np.append(is_whole, np.zeros(len(self.forms), bool))
        # Each monomial that is no variable, with its two halves.
        triples = [(w, *map(model.index.__getitem__, halves(m))) for w, m in enumerate(model.monomials) if len(m) > 1]
        self.factors = np.array(triples, int).reshape(-1, 3)
        self.is_in_rows = np.bincount(table.indices, minlength=self.count) > 0
        self.needs_floor, self.needs_ceiling = self._needed_sides(table)

    @cached_property
    def is_restrained(self) -> Array:
        """False for the linear variables without a cost that nothing keeps from running towards a missing end."""
        model, result = self.model, np.ones(self.count, bool)
        may_rise = np.isinf(model.box.upper) & ~self.needs_floor[: model.count] & (model.cost[: model.count] == 0)
        may_fall = np.isinf(model.box.lower) & ~self.needs_ceiling[: model.count] & (model.cost[: model.count] == 0)
        result[: model.count] = model.is_nonlinear | ~(may_rise | may_fall)
        result[model.functions.terms] = True
        return result

    def ends(self, box: Box) -> tuple[Array, Array]:
        """Exact numbers between which each unknown lies, or infinities."""
        if not len(self.factors):
            return box
        low, high = self.model.product_ranges(box)
        low = np.where(low > -HUGE, low - self._widening * abs(low), -np.inf)
        high = np.where(high < HUGE, high + self._widening * abs(high), np.inf)
        # What underflowed is zero for a float, but not for the verifier.
        low[(low > 0) & (low < 1 / HUGE)], high[(high < 0) & (high > -1 / HUGE)] = 0.0, 0.0
        low = np.concatenate([box.lower, low])
        high = np.concatenate([box.upper, high])
        if not self.forms:
            return low, high
        # A certificate bounds a square as it is expanded, term by term, and so does not see that it is nonnegative.
        sizes = 2 * (abs(self.form_matrix) @ np.maximum(abs(box.lower), abs(box.upper))) ** 2
        return np.append(low, -sizes), np.append(high, sizes)

    def values_at(self, point: Array) -> Array:
        return np.append(self.model.values(point), (self.form_matrix @ point) ** 2)

    def polynomial(self, unknown: int) -> Polynomial:
        """The polynomial that an unknown stands for, in the statement's variables."""
        monomials = self.model.monomials
        if unknown < len(monomials):
            return Polynomial.monomial(tuple(self.model.variables[number] for number in monomials[unknown]))
        form = self.model.in_statement(self.forms[unknown - len(monomials)])
        return form * form

    def variables_of(self, unknown: int) -> set[int]:
        monomials = self.model.monomials
        if unknown < len(monomials):
            return set(monomials[unknown])
        return self.forms[unknown - len(monomials)].variables()

    def _with_forms(self, table: sparse.csr_array) -> sparse.csr_array:
        """The rows of -objective and of the constraints, with each concave quadratic part replaced by its squares."""
        model, entries = self.model, list[tuple[float, int, int]]()
        is_product = np.array([len(m) == 2 and m[0] != m[1] for m in model.monomials])
        is_square = np.array([len(m) == 2 and m[0] == m[1] for m in model.monomials])
        for row in np.flatnonzero((abs(table) @ is_product > 0) & ((table < 0) @ is_square > 0)).tolist():
            polynomial = -model.sources[row - 1].polynomial if row else model.objective
            start, end = table.indptr[row : row + 2]
            for part, squares in self._convex_parts(polynomial.renumbered(model.place)):
                is_replaced = np.isin(table.indices[start:end], [model.index[monomial] for monomial in part])
                table.data[start:end][is_replaced] = 0.0
                squares = [(_rounded(w), Polynomial({m: _rounded(c) for m, c in form.items()})) for w, form in squares]
                sizes = np.maximum(abs(model.box.lower), abs(model.box.upper))
                error = part - sum_of_squares(squares)
                self.errors[row] += 2 * sum(abs(to_float(c)) * sizes[x] * sizes[y] for (x, y), c in error.items())
                for weight, form in squares:
                    if form not in self.forms:
                        self.forms.append(form)
                    entries.append((-to_float(weight), row, self.forms.index(form)))
        if not entries:
            return table
        table.eliminate_zeros()
        values, rows, columns = zip(*entries)
        squared = sparse.csr_array((values, (rows, columns)), shape=(table.shape[0], len(self.forms)))
        return sparse.csr_array(sparse.hstack([table, squared]))

    def _convex_parts(self, polynomial: Polynomial) -> Iterator[tuple[Polynomial, list[tuple[Rational, Polynomial]]]]:
        """The convex parts of a polynomial's quadratic terms, each with the squares that it is a sum of.

        The parts share no variable. Only those with a product of two variables are given, and only if their variables
        are bounded, since otherwise rounding would leave no bound at all.
        """
        model = self.model
        terms = [monomial for monomial in polynomial if len(monomial) == 2]
        first, second = np.array(terms).T
        values = np.array([to_float(polynomial[monomial]) for monomial in terms])
        matrix = sparse.csr_array((values, (first, second)), shape=(model.count,) * 2)
        labels = connected_components(matrix, directed=False)[1]
        for label in np.unique(labels[first[first != second]]):
            own = np.flatnonzero(labels == label)
            if len(own) ** 2 > _MOST_PRODUCTS or not np.isfinite((model.box.upper - model.box.lower)[own]).all():
                continue
            eigenvalues = np.linalg.eigvalsh((matrix + matrix.T)[own][:, own].toarray())
            noise = 1e-12 * abs(eigenvalues).max()
            if eigenvalues[0] >= -noise and np.count_nonzero(eigenvalues > noise) * len(own) ** 2 <= _MOST_PRODUCTS:
                part = Polynomial({m: polynomial[m] for m in terms if labels[m[0]] == label})
                squares, rest = completed_squares(part)
                if not rest and all(1 / HUGE < size < HUGE for w, form in squares for size in (w, form.largest)):
                    yield part, squares

    def _needed_sides(self, table: sparse.csr_array) -> tuple[Array, Array]:
        """Which unknowns need rows from below, and which from above.

        A product of nonnegative factors needs of them the side that it needs itself. Any other needs both.
        """
        floor = np.bincount(table.indices[table.data < 0], minlength=self.count) > 0
        ceiling = np.bincount(table.indices[table.data > 0], minlength=self.count) > 0
        is_nonnegative = self.ends(self.model.box)[0] >= 0
        for product, left, right in self.factors[::-1].tolist():
            sides = floor[product], ceiling[product]
            if not (is_nonnegative[left] and is_nonnegative[right]):
                sides = (any(sides),) * 2
            for factor in (left, right):
                floor[factor] |= sides[0]
                ceiling[factor] |= sides[1]
        return floor, ceiling


def _rounded(number: Rational) -> Rational:
    """A number that is short already stays, so that the square of a written form is found exactly."""
    return number if bits(number) <= _MOST_BITS else rational(gmpy2.mpfr(number, _MOST_BITS))


def linear_ranges(matrix: sparse.csr_array, low: Array, high: Array) -> tuple[Array, Array]:
    """The least and the greatest value of each row of a matrix times a vector between these ends, but for rounding."""
    owners = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    first = matrix.data * low[matrix.indices]
    second = matrix.data * high[matrix.indices]
    least, most = (np.bincount(owners, end(first, second), matrix.shape[0]) for end in (np.minimum, np.maximum))
    return least, most
