"""The parts of a power network, in per unit. Angles are in degrees, and a limit may be infinite."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx

from sossparse._algebra.numbers import ZERO, Rational

Pair = tuple[Rational, Rational]
# The greatest of some polynomials in a power, each with its coefficients from the constant up.
Cost = Sequence[Sequence[Rational]]


class Bus(NamedTuple):
    """A node of the network. `limits` are those of the voltage's magnitude, and `start` is a magnitude and an angle."""

    number: int
    is_reference: bool
    load: Pair
    shunt: Pair
    limits: Pair
    start: Pair


class Limit(NamedTuple):
    """real * P + reactive * Q + constant >= 0"""

    real: Rational
    reactive: Rational
    constant: Rational


class Generator(NamedTuple):
    """A generator, with its `limits`, `start` and `costs` for the real and then the reactive power.

    `power_ratio` is Q / P, if that is fixed.
    """

    number: int
    bus: int
    limits: tuple[Pair, Pair]
    start: Pair
    costs: Sequence[Cost]
    power_ratio: Rational | None
    capability_curve: Sequence[Limit]


class Branch(NamedTuple):
    number: int
    buses: tuple[int, int]
    impedance: Pair
    charging: Rational
    ratio: Rational
    shift: Rational
    rating: Rational | None
    angle_limits: Pair | None


class DcLine(NamedTuple):
    """A DC line, which takes the power P from its first bus and gives P - losses[0] - losses[1] P to the second.

    Each end may give its bus a reactive power within its `reactive_limits`.
    """

    number: int
    buses: tuple[int, int]
    limits: Pair
    reactive_limits: tuple[Pair, Pair]
    losses: Pair
    start: Rational
    cost: Cost


class Network(NamedTuple):
    buses: list[Bus]
    generators: list[Generator]
    branches: list[Branch]
    dc_lines: list[DcLine]

    def origins(self) -> dict[int, Rational]:
        """For each bus, the angle of the first reference bus on its island. Our angles are measured from there."""
        graph = nx.Graph(branch.buses for branch in self.branches)
        graph.add_nodes_from(bus.number for bus in self.buses)
        island_of = {bus: number for number, island in enumerate(nx.connected_components(graph)) for bus in island}
        angles = {island_of[bus.number]: bus.start[1] for bus in reversed(self.buses) if bus.is_reference}
        return {bus: angles.get(island, ZERO) for bus, island in island_of.items()}
