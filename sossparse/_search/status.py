"""What a search reports: what is known, why it ended, and what it tried."""

from enum import StrEnum
from typing import NamedTuple


class Status(StrEnum):
    """What is known."""

    OPTIMAL = "optimal"
    BOUND_ONLY = "bound_only"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NO_BOUND = "no_bound"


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
