"""The state of a search: the incumbent, the checked bounds, and the status that follows from them."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from sossparse._algebra.numbers import INFINITY, float_below, rational
from sossparse._points.along_curves import Curve
from sossparse._points.feasible_point import FeasiblePoint, not_below
from sossparse._points.moment_starts import Moments
from sossparse._problem.statement import Statement
from sossparse._problem.written import WrittenProblem
from sossparse._proof.evidence import Evidence
from sossparse._reductions.system import System
from sossparse._relaxation.instance import Instance
from sossparse._sdp.program import Verdict
from sossparse._search.status import Attempt, Progress, Status, StopReason
from sossparse._support.run import Run, logger

# The relative gap above which a problem is far from closed.
WIDE_GAP = 5e-3
# A bound is lowered by this share before it is rounded up to an attainable value, since its proof may lose as much.
_ROUNDING_LOSS = 1e-8
# Seconds between two lines of the log, and the entries of the history for each doubling of the nodes.
_LOG_INTERVAL, _HISTORY_GROWTH = 1.0, 1.05


@dataclass
class SearchState:
    """All that a search has found. Values and bounds are those of the objective to minimize."""

    statement: Statement
    tolerance: float
    # The presolved problem, whose variables determine all others.
    system: System | None = None
    evidence: list[Evidence] = field(default_factory=list)
    minimizers: list[FeasiblePoint] = field(default_factory=list)
    # Whether there is evidence that `minimizers` holds all of them.
    is_complete: bool = False
    witness: Curve | None = None
    attempts: list[Attempt] = field(default_factory=list)
    stop_reason: StopReason = StopReason.EXHAUSTED
    remark: str = ""
    seconds: dict[str, float] = field(default_factory=dict)
    # The relaxation with the best bound (or the last, if none had any), how its solver ended, and its solution.
    instance: Instance | None = None
    instance_bound: float = -INFINITY
    verdict: Verdict | None = None
    moments: Moments | None = None
    # Of a solution that was read from a file: its significant digits.
    given_digits: int | None = None
    nodes: int = 1
    local_iterations: int = 0
    near_misses: int = 0
    # If this search is on the problem with its computed floats widened: the problem as it was written.
    as_written: WrittenProblem | None = None
    # How much the objective varies at all, if that is far below 1.
    size_of_objective: float | None = None
    # How the bound and the value have moved.
    history: list[Progress] = field(default_factory=list)

    @property
    def users_problem(self) -> WrittenProblem:
        """The problem as the user wrote it, also where the search is on the one with widened floats."""
        return self.as_written or self.written

    @property
    def written(self) -> WrittenProblem:
        assert self.statement.translation is not None, "only a search on a user's problem has a written one"
        return self.statement.translation.written

    @property
    def value(self) -> float:
        return self.minimizers[0].value if self.minimizers else INFINITY

    @property
    def best(self) -> Evidence | None:
        return self.evidence[0] if self.evidence and self.witness is None else None

    @property
    def bound(self) -> float:
        return self.best.bound if self.best else -INFINITY

    @property
    def slack(self) -> float:
        """The tolerance, as a difference of values."""
        size = self.value if self.minimizers else self.bound
        return self.tolerance * max(1.0, abs(size) if np.isfinite(size) else 1.0)

    @property
    def gap(self) -> float:
        known = self.minimizers and self.best
        return (self.value - self.bound) / max(1.0, abs(self.value)) if known else INFINITY

    @property
    def status(self) -> Status:
        if self.witness is not None:
            return Status.UNBOUNDED
        if np.isinf(self.bound):
            return Status.INFEASIBLE if self.bound > 0 else Status.NO_BOUND
        return Status.OPTIMAL if self.gap <= self.tolerance else Status.BOUND_ONLY

    @property
    def is_below_tolerance(self) -> bool:
        """Whether the whole objective is so small that `optimal` says nothing about the point."""
        return self.size_of_objective is not None and self.size_of_objective <= self.tolerance

    @property
    def settled(self) -> bool:
        return self.status not in (Status.BOUND_ONLY, Status.NO_BOUND)

    def add_evidence(self, evidence: Evidence) -> None:
        """Adds a checked bound. It holds only up to the cutoff, and rises to a value that the objective can take."""
        system, bound = evidence.system, evidence.bound
        if system.cutoff is not None:
            bound = min(bound, float_below(system.cutoff))
        if np.isfinite(bound) and system.statement.granularity:
            safe = rational(bound) - rational(_ROUNDING_LOSS * max(1.0, abs(bound)))
            bound = max(bound, float_below(system.statement.attainable_from(safe)))
        evidence = evidence if bound == evidence.bound else replace(evidence, bound=bound, unrounded=evidence.bound)
        # A bound below the range of floating point says nothing.
        if evidence.bound > -INFINITY:
            self.evidence = sorted([*self.evidence, evidence], key=lambda known: -known.bound)
            self.minimizers = [kept for point in self.minimizers if (kept := self.consistent(point))]

    def take_over(self, other: "SearchState") -> None:
        """Becomes the state of another search on the same problem."""
        for attribute in fields(self):
            setattr(self, attribute.name, getattr(other, attribute.name))

    def add_point(self, point: FeasiblePoint) -> None:
        if (kept := self.consistent(point)) and -INFINITY < kept.value < self.value:
            self.minimizers = [kept]

    def note_progress(self, run: Run, tree_bound: float = -INFINITY, is_last: bool = False) -> None:
        """Records where the search stands, for the progress line, the log and the plot.

        `tree_bound` is a bound that is not yet among the evidence.
        """
        now = Progress(run.elapsed, self.nodes, max(self.bound, tree_bound), self.value)
        last = self.history[-1] if self.history else Progress(0.0, 0, -INFINITY, INFINITY)
        is_news = now.value < last.value or (now.bound > last.bound and tree_bound <= self.bound)
        is_due = is_last or int(now.seconds / _LOG_INTERVAL) > int(last.seconds / _LOG_INTERVAL)
        if is_news or is_due or now.nodes >= _HISTORY_GROWTH * last.nodes + 1:
            self.history.append(now)
            run.standing = now.text(self.statement.sign)
            run.report()
            if is_news or is_due:
                logger.info("%.1f s: %s", now.seconds, run.standing)

    def consistent(self, point: FeasiblePoint) -> FeasiblePoint | None:
        """A checked bound outweighs a point: one that lies below it is mended or dropped."""
        return not_below(self.statement, point, self.bound)
