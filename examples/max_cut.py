"""The largest cut of Petersen's graph has 12 edges; order 1, the bound of Goemans and Williamson, gives 12.5."""

import networkx as nx
import sympy as sp

import sossparse as sos

graph = nx.petersen_graph()
side = sp.symbols("s:10")
cut = sp.Add(*((1 - side[a] * side[b]) / 2 for a, b in graph.edges))
problem = sos.Problem(cut, [sp.Eq(s**2, 1) for s in side], sense="max")

result = problem.solve()
print(result)

assert abs(problem.relax(1, moment_bounds=False).solve().bound - 12.5) < 1e-5
assert result.status == "optimal"
assert nx.cut_size(graph, [node for node in graph if result.point[side[node]] > 0]) == 12
