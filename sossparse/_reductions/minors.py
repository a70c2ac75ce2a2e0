"""The principal minors of order 2 of a semidefinite matrix are nonnegative, which no sum of its forms shows.

For the entries a, b, c of such a minor, suppose that N = b^2 - a c > 0. The form at (c, -b) is -c N, so c <= 0, and
likewise a <= 0. The form at (1, -b) is a - 2 b^2 + c b^2, so -b^2 >= 0. But then -N = a c - b^2 is nonnegative.
"""

from functools import partial
from itertools import combinations

from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Derivation, Form, Square
from sossparse._reductions.system import System

# Past this order of a matrix, its minors would be more constraints than they are worth.
_LARGEST_ORDER = 4


def state_minors(system: System) -> None:
    for number, matrix in enumerate(system.statement.matrices):
        for i, j in combinations(range(len(matrix)), 2) if len(matrix) <= _LARGEST_ORDER else ():
            minor = matrix[i][i] * matrix[j][j] - matrix[i][j] * matrix[i][j]
            if minor.degree:
                system.require(system.ledger.by_contradiction(minor, partial(_refutation, system, number, i, j), False))


def _refutation(system: System, number: int, i: int, j: int, denied: int) -> Derivation:
    """Derives -1 >= 0 from the fact `denied`, b^2 - a c > 0, where [[a, b], [b, c]] is a part of a semidefinite matrix.

    The quadratic form at (-b, a) is a (a c - b^2), so a <= 0, and likewise c <= 0. Then a c >= 0, and the form at (1,
    -b) gives -b^2 >= 0. Together they say a c - b^2 >= 0.
    """
    matrix, ledger = system.statement.matrices[number], system.ledger
    a, b, c = matrix[i][i], matrix[i][j], matrix[j][j]

    def form_at(first: Polynomial, second: Polynomial) -> int:
        vector = [{i: first, j: second}.get(row, Polynomial()) for row in range(len(matrix))]
        value = first * first * a + (first * second * b).scaled(2) + second * second * c
        return ledger.add_fact(value, Derivation(forms=(Form(vector, number),)))

    minus_a = ledger.add_fact(-a, Derivation([Square(ONE, UNIT, (form_at(-b, a),))], over=(denied,)))
    minus_c = ledger.add_fact(-c, Derivation([Square(ONE, UNIT, (form_at(c, -b),))], over=(denied,)))
    halves = [
        Square(ONE / 2, base, (fact,)) for base, fact in ((UNIT, form_at(UNIT, -b)), (UNIT, minus_a), (b, minus_c))
    ]
    return Derivation([Square(ONE, UNIT, (minus_a, minus_c)), *halves], over=(denied,))
