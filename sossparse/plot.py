"""Pictures of problems, relaxations, results and flows. Needs the extra `plot`.

Each function draws on `ax`, or on a new figure, and returns the `matplotlib.figure.Figure`.
"""

from sossparse._plots.bounds import bounds
from sossparse._plots.landscape import landscape
from sossparse._plots.portrait import portrait
from sossparse._plots.structure import blocks, graph

__all__ = ["blocks", "bounds", "graph", "landscape", "portrait"]
