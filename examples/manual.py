"""The worked example of Waki, Kim, Kojima and Muramatsu, "SparsePOP", report B-414 (2005), from SymPy."""

import sympy as sp

import sossparse as sos

x1, x2, x3 = sp.symbols("x1 x2 x3")
result = sos.minimize(
    3 * x2 - 2 * (x1 + x3),
    [
        x1 * (6 * x1 - 17) + x2 * (3 * x2 - 2 * x3 + 8) + x3 * (3 * x3 - 14) >= -19,
        x1 + 2 * x2 + x3 <= 5,
        5 * x2 + 2 * x3 <= 7,
    ],
    bounds={x1: (0, 2), x2: (0, 1), x3: (0.5, 3)},
)
print(result, result.attempts, sep="\n\n")

# At x2 = 0 and x3 = 3 the first constraint reads 6 x1^2 - 17 x1 + 4 >= 0.
assert result.status == "optimal"
assert abs(result.point[x1] - (17 - 193**0.5) / 12) < 1e-7
