"""Chordal extensions and their maximal cliques."""

import heapq
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from sossparse._support.run import check_clock

Graph = dict[int, set[int]]
Clique = tuple[int, ...]


def graph_of(nodes: Iterable[int], groups: Iterable[Iterable[int]]) -> Graph:
    """The graph in which each group is a clique."""
    graph: Graph = {node: set() for node in nodes}
    for group in set(map(frozenset, groups)):
        check_clock()
        for node in group:
            graph[node] |= group
    for node, neighbours in graph.items():
        neighbours.discard(node)
    return graph


def chordal_cliques(graph: Graph, ranks: Callable[[], Mapping[int, Any]] | None = None) -> list[Clique]:
    """The maximal cliques of a chordal extension: the graph itself if it is chordal, or else by minimum degree.

    `ranks` breaks ties between nodes of equal degree; it is called only if the graph needs fill.
    """
    later = _perfect_elimination(graph)
    if later is None:
        later = _minimum_degree(graph, ranks() if ranks else {})
    position = {node: place for place, node in enumerate(later)}
    covered = set()
    for neighbours in later.values():
        if neighbours:
            parent = min(neighbours, key=position.__getitem__)
            if len(neighbours) == len(later[parent]) + 1:
                covered.add(parent)
    return sorted(tuple(sorted({node, *neighbours})) for node, neighbours in later.items() if node not in covered)


def _perfect_elimination(graph: Graph) -> Graph | None:
    """A perfect elimination ordering by maximum cardinality search, as each node's later neighbours; or None."""
    seen: Graph = {}
    number: dict[int, int] = {}
    weight = dict.fromkeys(graph, 0)
    buckets = [set(graph)]
    while len(seen) < len(graph):
        while not buckets[-1]:
            buckets.pop()
        node = buckets[-1].pop()
        earlier = seen.keys() & graph[node]
        if earlier:
            parent = max(earlier, key=number.__getitem__)
            if len(earlier - seen[parent]) > 1:
                return None
        seen[node], number[node] = earlier, len(number)
        buckets.append(set())
        for neighbour in graph[node] - earlier:
            buckets[weight[neighbour]].remove(neighbour)
            weight[neighbour] += 1
            buckets[weight[neighbour]].add(neighbour)
    return dict(reversed(seen.items()))


def _minimum_degree(graph: Graph, ranks: Mapping[int, Any]) -> Graph:
    """Eliminates a node of least degree until none is left. Returns each node's neighbours at its elimination.

    Those neighbours are joined to a clique, so the result is a chordal extension. `ranks` break ties.
    """
    live = {node: set(neighbours) for node, neighbours in graph.items()}
    queue = [(len(neighbours), ranks.get(node, 0), -node) for node, neighbours in live.items()]
    heapq.heapify(queue)
    later: Graph = {}
    while queue:
        degree, _, negated = heapq.heappop(queue)
        node = -negated
        if node in later or degree != len(live[node]):
            continue
        if degree == len(live) - 1:
            rest = list(live)
            later.update((last, set(rest[place + 1 :])) for place, last in enumerate(rest))
            break
        check_clock()
        later[node] = neighbours = live.pop(node)
        for neighbour in neighbours:
            live[neighbour] |= neighbours
            live[neighbour] -= {node, neighbour}
            heapq.heappush(queue, (len(live[neighbour]), ranks.get(neighbour, 0), -neighbour))
    return later
