"""Rosenbrock's chain: the sparse relaxation gives the dense one's bound from far fewer moments."""

import sympy as sp

import sossparse as sos

x = sp.symbols("x1:9")
chain = sos.Problem(sp.Add(1, *(100 * (b - a**2) ** 2 + (1 - b) ** 2 for a, b in zip(x, x[1:]))), [x[0] >= 0])
table = sos.compare(chain, orders=2, sparsities=["dense", "correlative"])
print(table)

dense, sparse = table
assert abs(dense.bound - 1) < 1e-6 and abs(sparse.bound - 1) < 1e-6
assert 5 * sparse.moments < dense.moments
