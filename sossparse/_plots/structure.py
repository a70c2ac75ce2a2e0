"""The sparsity of a relaxation: its graph and its blocks."""

from collections import Counter
from typing import Any

import networkx as nx
import numpy as np

from sossparse._api.problem import Problem
from sossparse._api.results import Relaxation, Result
from sossparse._plots.canvas import BLUE, GREY, ORANGE, axes_for, label, legend_below
from sossparse._reductions.system import System
from sossparse._relaxation.explicit import cliques_for
from sossparse._sparsity.chordal import Graph
from sossparse._sparsity.correlative import csp_graph
from sossparse._support.display import counted
from sossparse._support.errors import ModelError

# Past these, the labels of nodes and single blocks can no longer be read.
_MOST_NODES = 40
_MOST_BLOCKS = 60


def _relaxation(subject: Problem | Relaxation | Result) -> Relaxation:
    relaxation = subject.relax() if isinstance(subject, Problem) else getattr(subject, "relaxation", subject)
    if not isinstance(relaxation, Relaxation):
        raise ModelError("there is no relaxation to draw; pass a Problem, a Relaxation, or a Result that has one")
    return relaxation


def graph(subject: Problem | Relaxation | Result, ax: Any = None) -> Any:
    """The csp graph, the edges that the cliques add to it, and the cliques. A large graph is drawn as a matrix."""
    if isinstance(subject, Problem):
        system = System(subject._statement)
        cliques = cliques_for(system, "correlative")
    else:
        instance = _relaxation(subject)._instance
        system, cliques = instance.system, list(instance.formulation.cover.cliques)
    edges: Graph = csp_graph(system.variables, system.objective, system.constraints())
    given = {(a, b) for a, neighbours in edges.items() for b in neighbours if a < b}
    fill = {(a, b) for clique in cliques for a in clique for b in clique if a < b} - given
    title = f"{counted(len(edges), 'variable')}, {counted(len(given), 'edge')}, {counted(len(fill), 'fill edge')}"
    ax = axes_for(ax, f"{title}; {counted(len(cliques), 'clique')} of at most {max(map(len, cliques))}")
    if len(edges) <= _MOST_NODES:
        _draw_network(ax, {v: label(system.statement.names[v]) for v in edges}, given, fill, cliques)
    else:
        _draw_matrix(ax, len(system.statement.names), given, fill, cliques)
    return ax.figure


def _draw_network(ax: Any, names: dict[int, str], given: set[Any], fill: set[Any], cliques: list[Any]) -> None:
    """Draws the variables as a graph, with the `given` edges, the `fill` of its chordal extension, and the cliques."""
    from matplotlib.lines import Line2D

    network = nx.Graph()
    network.add_nodes_from(names)
    network.add_edges_from(given | fill)
    if len(cliques) > 2 and nx.is_connected(network):
        places = nx.spring_layout(network, pos=nx.kamada_kawai_layout(network), iterations=30, seed=0)
    else:
        places = nx.circular_layout(network)
    for number, clique in enumerate(filter(None, cliques)):
        corners = np.array([places[variable] for variable in clique])
        around = (corners[:, None] + 0.1 * np.exp(np.linspace(0, 2j * np.pi, 40)).view(float).reshape(-1, 2)).reshape(
            -1, 2
        )
        ax.fill(*around[_hull(around)].T, color=f"C{(number + 2) % 10}", alpha=0.16, linewidth=0)
    nx.draw_networkx_edges(network, places, list(given), ax=ax, edge_color=BLUE, width=1.5)
    nx.draw_networkx_edges(network, places, list(fill), ax=ax, edge_color=ORANGE, width=1.5, style="dashed")
    for variable, name in names.items():
        box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": GREY}
        ax.text(*places[variable], name, ha="center", va="center", fontsize=9, bbox=box)
    ax.set_axis_off()
    ax.set_aspect("equal", adjustable="datalim")
    kinds = (("edge", BLUE, "-", 1.5, 1.0), ("fill edge", ORANGE, "--", 1.5, 1.0), ("clique", "C2", "-", 10, 0.25))
    legend_below(ax, [Line2D([], [], label=t, color=c, linestyle=s, linewidth=w, alpha=a) for t, c, s, w, a in kinds])


def _hull(points: Any) -> Any:
    from scipy.spatial import ConvexHull

    return ConvexHull(points).vertices


def _draw_matrix(ax: Any, count: int, given: set[Any], fill: set[Any], cliques: list[Any]) -> None:
    """The whole pattern; and, where its cells are too small to see, the first of them enlarged."""
    views = [(ax, count)] + ([(ax.inset_axes((0.6, 0.6, 0.37, 0.37)), 24)] if count > 150 else [])
    for view, shown in views:
        area = max(1.0, ((250 if view is ax else 95) / shown) ** 2)
        for pairs, colour, name in ((fill, ORANGE, "fill edge"), (given, BLUE, "edge")):
            first, second = np.array([pair for pair in pairs if pair[1] < shown]).reshape(-1, 2).T + 1
            view.scatter(
                [*first, *second],
                [*second, *first],
                area,
                colour,
                marker="s",
                linewidths=0,
                label=name,
                rasterized=True,
            )
        contiguous = [clique for clique in cliques if clique and clique[-1] - clique[0] < len(clique)]
        # In a larger picture their outlines would hide the entries.
        for clique in contiguous if shown <= 150 else ():
            low, high = clique[0] + 0.5, clique[-1] + 1.5
            if low < shown:
                view.plot([low, high, high, low, low], [low, low, high, high, low], color=GREY, linewidth=0.5)
        view.set(xlim=(0.5, shown + 0.5), ylim=(shown + 0.5, 0.5), aspect="equal")
        view.tick_params(labelsize=10 if view is ax else 7)
    ax.set(xlabel="variable", ylabel="variable")
    legend_below(ax)
    for handle in ax.get_legend().legend_handles:
        handle.set_sizes([30])


def blocks(subject: Problem | Relaxation | Result, ax: Any = None) -> Any:
    """The block diagonal of the SDP; or, if there are many blocks, how many there are of each size."""
    from matplotlib.patches import Patch, Rectangle

    relaxation = _relaxation(subject)
    found = sorted(
        ((len(block.basis), not block.times) for block in relaxation._instance.layout.ansatz.blocks), reverse=True
    )
    title = f"Order {relaxation.order}: {counted(len(found), 'block')}, {counted(relaxation.num_moments, 'moment')}"
    ax, start = axes_for(ax, title), 0
    if len(found) <= _MOST_BLOCKS:
        total = max(1, sum(size for size, _ in found))
        for size, is_moment in found:
            ax.add_patch(
                Rectangle((start, start), size, size, facecolor=BLUE if is_moment else ORANGE, edgecolor="white")
            )
            if size > total / 22:
                ax.text(
                    start + size / 2, start + size / 2, str(size), ha="center", va="center", color="white", fontsize=9
                )
            start += size
        ax.set(xlim=(0, total), ylim=(total, 0), aspect="equal", xlabel="column", ylabel="row")
    else:
        counts, sizes = Counter(found), sorted({size for size, _ in found})
        moment, localizing = ([counts[size, is_moment] for size in sizes] for is_moment in (True, False))
        ax.bar(range(len(sizes)), moment, color=BLUE)
        bars = ax.bar(range(len(sizes)), localizing, bottom=moment, color=ORANGE)
        ax.bar_label(bars, fmt="{:,.0f}", fontsize=8)
        ax.set_ylim(0, 1.08 * max(np.add(moment, localizing)))
        ax.set_xticks(range(len(sizes)), map(str, sizes))
        ax.set(xlabel="size of the block", ylabel="number of blocks")
    legend_below(ax, [Patch(color=BLUE, label="moment matrix"), Patch(color=ORANGE, label="localizing matrix")])
    return ax.figure
