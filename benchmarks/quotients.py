"""A chain of quotients: its largest clique, and the time to read and solve it against its length.

    python benchmarks/quotients.py [LENGTH ...]

The sum of (1 + x(i)^2) / x(i+1) around a ring is at least 2 n, by the inequality of the means, with equality at 1.
"""

import sys

import sympy as sp
from scale import timed

import sossparse as sos


def solve_ring(length):
    x = sp.symbols(f"x:{length}")
    objective = sp.Add(*((1 + a**2) / b for a, b in zip(x, x[1:] + x[:1])))
    return timed(lambda: sos.minimize(objective, bounds=dict.fromkeys(x, (0.5, 2)), progress=False))


if __name__ == "__main__":
    solve_ring(5)  # Loads everything that is imported on first use.
    for length in map(int, sys.argv[1:] or (250, 1000)):
        result, seconds = solve_ring(length)
        print(
            f"n = {length}: {result.status}, error {1 - result.bound / (2 * length):.0e}, "
            f"largest clique {max(map(len, result.relaxation.cliques))}, {seconds:.1f} s"
        )
