"""What a search reports: what is known, why it ended, and what it tried."""

from enum import StrEnum
from math import isfinite
from typing import NamedTuple

from sossparse._sdp.program import Verdict
from sossparse._support.display import counted, decimal


class Status(StrEnum):
    """What is known."""

    OPTIMAL = "optimal"
    BOUND_ONLY = "bound_only"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NO_BOUND = "no_bound"
    # Only from an SOS program that was solved with `check=False`.
    UNCHECKED = "unchecked"


class StopReason(StrEnum):
    """Why the work ended."""

    SETTLED = "settled"
    RELAXATION_SOLVED = "relaxation_solved"
    EXHAUSTED = "exhausted"
    BUDGET = "budget"
    TOO_LARGE = "too_large"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_TROUBLE = "numerical_trouble"
    ITERATION_LIMIT = "iteration_limit"
    DRY_RUN = "dry_run"
    ERROR = "error"


def reason_after(verdict: Verdict) -> StopReason:
    """Why the work ended, if it was one solve with this verdict."""
    if verdict in (Verdict.STALLED, Verdict.FAILED):
        return StopReason.NUMERICAL_TROUBLE
    return StopReason.ITERATION_LIMIT if verdict is Verdict.ITERATION_LIMIT else StopReason.RELAXATION_SOLVED


class Attempt(NamedTuple):
    """One solved SDP. `bound` is in the user's sense, and infinite if there was none."""

    order: int
    sparsity: str
    products: str
    cliques: int
    largest_block: int
    moments: int
    bound: float
    seconds: float
    outcome: str


class Progress(NamedTuple):
    """Where a search stood. The bound and the value are those of the objective to minimize."""

    seconds: float
    nodes: int
    bound: float
    value: float

    def text(self, sign: int) -> str:
        gap = (self.value - self.bound) / max(1.0, abs(self.value))
        bound, value = (decimal(sign * x) if isfinite(x) else "none" for x in (self.bound, self.value))
        width = f"{gap:.1e}" if isfinite(gap) else "open"
        return f"{counted(self.nodes, 'node')}, bound {bound}, value {value}, gap {width}"
