"""The ways in which an attempt on a cell ends without a proof."""

from typing import Any


class Stuck(Exception):
    """No proof was found, though the goal may be true."""


class FailsAt(Stuck):
    """The goal is false at this point of the cell, in homogeneous coordinates."""

    def __init__(self, point: tuple[Any, ...]) -> None:
        super().__init__()
        self.point = point


class OverBudget(Exception):
    """The whole search ends, since it or the check of its proof would take too long."""


class NeedsSplit(Stuck):
    """No one way to eliminate a variable serves the whole cell."""
