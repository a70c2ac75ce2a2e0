"""The tree: a flat list of nodes, and the leaves that are still open."""

import heapq
from dataclasses import dataclass, field
from math import inf

from sossparse._algebra.highs import Basis
from sossparse._algebra.monomial_arrays import Array
from sossparse._relaxation.cuts import Cut
from sossparse._tree.exact_box import Contradiction
from sossparse._tree.linear.relaxation import LinearDual
from sossparse._tree.model import Box
from sossparse._tree.moment_relaxation import SemidefiniteDual
from sossparse._tree.reduced_costs import Fixing

# The memory of the open nodes beyond which the search goes depth first.
_OPEN_NODE_BYTES = 500e6


@dataclass(slots=True)
class Node:
    """A node of the tree: its parent's box with side * (variable - value) >= 0, narrowed by propagation under `cutoff`.

    `bound` holds for the points of the box whose objective is at most that cutoff. It is the parent's, or it comes from
    `dual`, or it is infinite because propagation emptied the box.
    """

    variable: int = -1
    side: int = 0
    value: float = 0.0
    bound: float = -inf
    cutoff: float = inf
    dual: LinearDual | SemidefiniteDual | Contradiction | None = None
    # Of the child above the split; the one below follows it. 0 for a leaf.
    # Where fixings have cut off the solution there is no split, but one child without a variable.
    children: int = 0
    # They narrow the box further, for the children.
    fixings: tuple[Fixing, ...] = ()


@dataclass(slots=True)
class Start:
    """What an open node takes over from its parent. `distance` is how far the split moves a fractional variable."""

    box: Box
    points: Array
    centre: Array
    basis: Basis | None = None
    depth: int = 0
    distance: float = 0.0
    linear_bound: float = -inf
    cuts: tuple[Cut, ...] = ()


@dataclass
class Tree:
    """The nodes of a branch-and-bound search, with a start for each that is still open.

    `stuck` is the least bound of the leaves that cannot be split any further.
    """

    nodes: list[Node] = field(default_factory=list)
    starts: dict[int, Start] = field(default_factory=dict)
    stuck: float = inf
    solved: int = 0
    # The least cutoff that any node has used.
    cutoff: float = inf
    _queue: list[tuple[float, int]] = field(default_factory=list)

    def add(self, node: Node, start: Start | None) -> int:
        self.nodes.append(node)
        if start:
            self.reopen(len(self.nodes) - 1, start)
        return len(self.nodes) - 1

    def reopen(self, number: int, start: Start) -> None:
        self.starts[number] = start
        # Among equal bounds the newest comes first, which goes deep.
        heapq.heappush(self._queue, (self.nodes[number].bound, -number))

    def best_open(self) -> int | None:
        while self._queue and -self._queue[0][1] not in self.starts:
            heapq.heappop(self._queue)
        return -self._queue[0][1] if self._queue else None

    @property
    def is_crowded(self) -> bool:
        """Whether the open nodes take so much memory that the search should go depth first, which adds few."""
        if not self.starts:
            return False
        start = next(reversed(self.starts.values()))
        return len(self.starts) * (4 * start.box.lower.nbytes + start.points.nbytes + 1000) > _OPEN_NODE_BYTES

    @property
    def open_bound(self) -> float:
        return inf if (number := self.best_open()) is None else self.nodes[number].bound

    @property
    def bound(self) -> float:
        """The tree's lower bound. Every closed leaf is at least at a cutoff."""
        return min(self.open_bound, self.stuck, self.cutoff)
