"""The principal minors of a semidefinite matrix are nonnegative, which no sum of its forms shows.

Let M have the adjugate A, and suppose that D = det M < 0. The form of M at A v is D v'A v, so v'A v <= 0 for all v. But
the diagonal of A has smaller minors, which are nonnegative. So the first row of A is 0, and with it D.
"""

from functools import cache, partial
from itertools import combinations

from sossparse._algebra.matrices import Matrix, adjugate, determinant
from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Derivation, Form, Square
from sossparse._reductions.system import System

# Past this order of a matrix, its minors would be more constraints than they are worth.
_LARGEST_ORDER = 4


def state_minors(system: System) -> None:
    """Requires the minors of order 2; and all minors of a matrix whose determinant is a denominator."""
    fractions = filter(None, (term.as_fraction() for term in system.statement.terms.values()))
    denominators = {side.direction() for _, bottom in fractions for side in (bottom, -bottom)}
    for number, matrix in enumerate(system.statement.matrices):
        if (size := len(matrix)) > _LARGEST_ORDER:
            continue
        minors = _Minors(system, number)
        highest = size if denominators and determinant(matrix).direction() in denominators else 2
        for rows in (rows for order in range(2, highest + 1) for rows in combinations(range(size), order)):
            if determinant(minors.part(rows)).degree:
                system.require(minors.fact(rows))


class _Minors:
    """Derives that the principal minors of one matrix of the problem are nonnegative."""

    def __init__(self, system: System, number: int) -> None:
        self._matrix, self._number, self._ledger = system.statement.matrices[number], number, system.ledger
        self.fact = cache(self._fact)

    def part(self, rows: tuple[int, ...]) -> Matrix:
        return tuple(tuple(self._matrix[i][j] for j in rows) for i in rows)

    def _fact(self, rows: tuple[int, ...]) -> int:
        if len(rows) == 1:
            return self._form_at({rows[0]: UNIT})
        smaller = [self.fact(rows[:place] + rows[place + 1 :]) for place in range(len(rows))]
        refutation = partial(self._refutation, rows, smaller)
        return self._ledger.by_contradiction(determinant(self.part(rows)), refutation, False)

    def _form_at(self, vector: dict[int, Polynomial]) -> int:
        value = sum((u * v * self._matrix[i][j] for i, u in vector.items() for j, v in vector.items()), Polynomial())
        whole = [vector.get(row, Polynomial()) for row in range(len(self._matrix))]
        return self._ledger.add_fact(value, Derivation(forms=(Form(whole, self._number),)))

    def _refutation(self, rows: tuple[int, ...], diagonal: list[int], denied: int) -> Derivation:
        """Derives -1 >= 0 from the fact `denied`, -D > 0. The facts in `diagonal` are the A[j, j] >= 0."""
        matrix, ledger = self.part(rows), self._ledger
        A = adjugate(matrix)

        def nonpositive(j: int, share: Polynomial) -> int:
            """The fact -v'A v >= 0, for v = e_0 + share e_j."""
            image = [row[0] + share * row[j] for row in A]
            reason = Derivation([Square(ONE, UNIT, (self._form_at(dict(zip(rows, image))),))], over=(denied,))
            return ledger.add_fact(-(image[0] + share * image[j]), reason)

        # Each of these is -A[0, j]^2 >= 0.
        reasons = [[Square(ONE, UNIT, (nonpositive(0, Polynomial()), diagonal[0]))]]
        for j in range(1, len(rows)):
            parts = ((UNIT, nonpositive(j, A[0][j])), (UNIT, diagonal[0]), (A[0][j], diagonal[j]))
            reasons.append([Square(ONE / 2, base, (fact,)) for base, fact in parts])
        zeros = [ledger.add_fact(-(entry * entry), Derivation(squares)) for entry, squares in zip(A[0], reasons)]
        # D is the sum of the n products p_j = M[0, j] A[0, j], and -D^2 = sum((p_j - p_k)^2) - n sum(p_j^2).
        products = [entry * cofactor for entry, cofactor in zip(matrix[0], A[0])]
        squares = [Square(ONE, first - second) for first, second in combinations(products, 2)]
        squares += [Square(len(rows) * ONE, entry, (zero,)) for entry, zero in zip(matrix[0], zeros)]
        return Derivation(squares, over=(denied, denied))
