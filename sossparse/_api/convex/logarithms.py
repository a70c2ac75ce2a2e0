"""The root of a determinant and the logarithm, by semidefinite constraints with rational data."""

from typing import TYPE_CHECKING

from sossparse._algebra.numbers import ONE, rational
from sossparse._algebra.polynomial import Polynomial

if TYPE_CHECKING:
    from sossparse._api.convex.epigraphs import Epigraphs

# The square roots that bring a logarithm's argument near 1. The error is then about log(t)^4 / (72 * 8^_ROOTS).
_ROOTS = 12
# The nodes and weights of Radau's two rules on [0, 1]. On 1 / (a + node), the first errs upwards and the second down.
_ABOVE = ((rational(2, 3), rational(3, 4)),)
_BELOW = ((rational(1, 3), rational(3, 4)), (ONE, rational(1, 4)))


def below_root_of_determinant(epigraphs: "Epigraphs", matrix: list[list[Polynomial]]) -> Polynomial:
    """An unknown t that can be as large as det(M)^(1/n) and no larger, with M required to be semidefinite.

    For a lower triangular L with the diagonal D, [[M, L], [L', D]] >= 0 gives det(M) >= det(D). The geometric mean of
    D is taken pair by pair, after it is filled up to a power of two with copies of t.
    """
    size, zero = len(matrix), Polynomial()
    lower = [[epigraphs.unknown() if j <= i else zero for j in range(size)] for i in range(size)]
    top = [[*own, *more] for own, more in zip(matrix, lower)]
    bottom = [
        [*(row[i] for row in lower), *(lower[i][i] if j == i else zero for j in range(size))] for i in range(size)
    ]
    epigraphs.require_semidefinite(top + bottom)
    if size == 1:
        return lower[0][0]
    root = epigraphs.unknown()
    factors = [lower[i][i] for i in range(size)] + [root] * (2 ** (size - 1).bit_length() - size)
    while len(factors) > 1:
        means = [epigraphs.unknown() for _ in factors[::2]] if len(factors) > 2 else [root]
        for left, right, mean in zip(factors[::2], factors[1::2], means):
            epigraphs.require_semidefinite([[left, mean], [mean, right]])
        factors = means
    return root


def below_logarithm(epigraphs: "Epigraphs", argument: Polynomial) -> Polynomial:
    """An affine expression whose greatest value is a close bound on log(argument) (Fawzi, Saunderson and Parrilo).

    Let u_k = 2^k (t^(1 / 2^k) - 1), so that u_k = u_(k+1) + u_(k+1)^2 / 2^(k+2). With K = 2^k and u = u_k, log(t) is
    the integral of u - s u^2 / (K + s u) over s from 0 to 1. Its third derivative in s keeps its sign, so each of
    Radau's rules errs to one side for every t. The node 0 adds nothing to the sum.
    """
    epigraphs.has_logarithm, last = True, argument.plus(-ONE)
    for k in range(_ROOTS):
        root = epigraphs.unknown()
        epigraphs.require_semidefinite([[last - root, root], [root, Polynomial.constant(2 ** (k + 2))]])
        last = root
    result = Polynomial(last)
    for node, weight in _ABOVE if epigraphs.logarithms_above else _BELOW:
        quotient = epigraphs.unknown()
        epigraphs.require_semidefinite([[quotient, last], [last, last.scaled(node).plus(2**_ROOTS * ONE)]])
        result.add_multiple(quotient, -node * weight)
    return result
