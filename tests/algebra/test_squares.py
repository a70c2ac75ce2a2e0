from sossparse._algebra.numbers import bits, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import factored_shortly, sum_of_squares


def test_a_nearly_singular_form_is_factored_exactly_and_a_singular_one_is_not():
    # Hilbert's matrix is definite, with a least eigenvalue of 1e-16 at this size.
    basis = [Polynomial.monomial((i,)) for i in range(12)]
    hilbert = [[rational(1, i + j + 1) for j in range(i + 1)] for i in range(12)]
    squares = factored_shortly(hilbert, basis)
    form = {(j, i): value * (1 if i == j else 2) for i, row in enumerate(hilbert) for j, value in enumerate(row)}
    assert sum_of_squares(squares) == form
    assert all(weight > 0 and bits(weight) < 1000 for weight, _ in squares)
    assert factored_shortly([[rational(1)], [rational(1), rational(1)]], basis[:2]) is None
