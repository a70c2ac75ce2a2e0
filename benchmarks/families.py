"""Scalable test functions, from Moré, Garbow and Hillstrom (1981) and Conn, Gould and Toint (1988)."""

import sympy as sp

import sossparse as sos


def rosenbrock(x):
    return sp.Add(1, *(100 * (b - a**2) ** 2 + (1 - b) ** 2 for a, b in zip(x, x[1:])))


def broyden_tridiagonal(x):
    padded = [0, *x, 0]
    return sp.Add(*(((3 - 2 * b) * b - a - 2 * c + 1) ** 2 for a, b, c in zip(padded, x, padded[2:])))


def _quadruples(x):
    return (x[start : start + 4] for start in range(0, len(x) - 3, 2))


def chained_wood(x):
    terms = [
        100 * (b - a**2) ** 2
        + (1 - a) ** 2
        + 90 * (d - c**2) ** 2
        + (1 - c) ** 2
        + 10 * (b + d - 2) ** 2
        + (b - d) ** 2 / 10
        for a, b, c, d in _quadruples(x)
    ]
    return sp.Add(1, *terms)


def chained_singular(x):
    terms = [
        (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - 10 * d) ** 4
        for a, b, c, d in _quadruples(x)
    ]
    return sp.Add(*terms)


def broyden_banded(x):
    def residual(i):
        band = [x[j] for j in range(max(0, i - 5), min(len(x), i + 2)) if j != i]
        return x[i] * (2 + 5 * x[i] ** 2) + 1 - sp.Add(*((1 + value) * value for value in band))

    return sp.Add(*(residual(i) ** 2 for i in range(len(x))))


# name: (objective, whether x1 >= 0 is imposed, the minimum, the order)
FAMILIES = {
    "rosenbrock": (rosenbrock, True, 1, 2),
    "broyden_tridiagonal": (broyden_tridiagonal, True, 0, 2),
    "chained_wood": (chained_wood, False, 1, 2),
    "chained_singular": (chained_singular, False, 0, 2),
    "broyden_banded": (broyden_banded, False, 0, 3),
}
CHAINS = list(FAMILIES)[:4]


def arguments(name, n, balls=False):
    """The objective and the constraints. With `balls`, each 20 consecutive variables lie in a unit ball instead."""
    objective, positive, _, _ = FAMILIES[name]
    x = sp.symbols(f"x1:{n + 1}")
    if balls:
        return objective(x), [sp.Add(*(v**2 for v in x[start : start + 20])) <= 1 for start in range(0, n, 20)]
    return objective(x), [x[0] >= 0] * positive


def problem(name, n, balls=False):
    return sos.Problem(*arguments(name, n, balls))
