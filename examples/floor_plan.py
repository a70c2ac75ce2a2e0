"""Lay out four rooms of given areas on a floor, so that the people who walk between them walk least.

Each pair of rooms is kept apart along one of the two axes, by two binary variables and a big M. The areas are convex
constraints. The floor layouts of MINLPLib have this form.
"""

from itertools import combinations

import sympy as sp

import sossparse as sos

WIDTH, DEPTH, AREAS = 6, 4, (8, 6, 4, 3)
WALKS = {(0, 1): 5, (0, 2): 1, (1, 2): 3, (1, 3): 2, (2, 3): 4}
x, y, width, depth = (sp.symbols(f"{name}:4") for name in ("x", "y", "width", "depth"))

constraints, bounds = [x[0] <= x[1], y[0] <= y[1]], {}
for room, area in enumerate(AREAS):
    bounds |= {width[room]: (1, WIDTH), depth[room]: (1, DEPTH)}
    constraints += [width[room] * depth[room] >= area, width[room] <= 2 * depth[room], depth[room] <= 2 * width[room]]
    constraints += [abs(x[room]) <= (WIDTH - width[room]) / 2, abs(y[room]) <= (DEPTH - depth[room]) / 2]
for i, j in combinations(range(4), 2):
    a, b = sp.symbols(f"a{i}{j} b{i}{j}", integer=True)
    bounds |= {a: (0, 1), b: (0, 1)}
    across, along = (width[i] + width[j]) / 2, (depth[i] + depth[j]) / 2
    constraints += [x[i] - x[j] >= across - WIDTH * (a + b), x[j] - x[i] >= across - WIDTH * (1 + a - b)]
    constraints += [y[i] - y[j] >= along - DEPTH * (1 - a + b), y[j] - y[i] >= along - DEPTH * (2 - a - b)]

walked = sum(walks * (abs(x[i] - x[j]) + abs(y[i] - y[j])) for (i, j), walks in WALKS.items())
result = sos.minimize(walked, constraints, bounds=bounds)
print(result)
for room in range(4):
    print(
        "room {}: {:.2f} by {:.2f}, at ({:.2f}, {:.2f})".format(
            room, *(result.point[v[room]] for v in (width, depth, x, y))
        )
    )

certificate = result.certify()
assert result.status == "optimal"
assert certificate.value - certificate.bound < 1e-4
