"""The one loop of every search, and its one budget."""

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple, Protocol

from sossparse._search.status import StopReason
from sossparse._support.options import Options
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run, logger

# Work that a search may spend beyond its first relaxation: about as long as a person waits without a time limit.
BUDGET = 30.0
# A solve that has begun may pass what is left by this factor: predictions are no better, and its iterates give a bound.
_OVERRUN = 1.3
# Under a time limit, the work that is started for each second that remains. A solve cut short still has a bound.
_WORK_PER_SECOND = 1.3


class Proposal(NamedTuple):
    """A step that an action could take. `gain` is what it is expected to achieve, where one more relaxation is 1."""

    work: float
    gain: float
    apply: Callable[[], None]


class Action(Protocol):
    """One way for a search to make progress. The driver asks each for a step, and takes the most promising."""

    def propose(self) -> Proposal | None:
        """The action's next step, if it has one. Proposing may plan and remember, but solves nothing."""


class Budget:
    """The work that is left: of the option `budget`; without it, of the time limit; without that, of `default()`."""

    def __init__(self, options: Options, run: Run, default: Callable[[], float] = lambda: BUDGET) -> None:
        self._run, self._default = run, default
        self._given = inf if options.budget is None and run.remaining < inf else options.budget

    @property
    def left(self) -> float:
        return min(self._work_left, self._time_left)

    @property
    def _work_left(self) -> float:
        return (self._default() if self._given is None else self._given) - self._run.work

    @property
    def _time_left(self) -> float:
        return _WORK_PER_SECOND * self._run.remaining

    def has_time_for(self, work: float) -> bool:
        return work <= self._time_left

    def part(self, work: float) -> "Budget":
        """The part of this budget that ends once so much more work is done."""
        return Budget(Options(budget=self._run.work + min(work, self.left)), self._run)

    def affords(self, work: float) -> bool:
        return work <= self.left

    def reason_against(self, work: float) -> StopReason:
        return StopReason.BUDGET if work > self._work_left else StopReason.TIME_LIMIT


def drive(is_reached: Callable[[], bool], actions: Sequence[Action], budget: Budget, run: Run) -> StopReason:
    """Takes the affordable step with the least work for its gain, until the goal is reached or none is left.

    An action whose step turns out too large, or fails numerically, proposes nothing more. The others go on.
    """
    actions = list(actions)
    while not is_reached():
        run.check()
        # What is left is read first: under a time limit it shrinks while actions fit their steps to it.
        left = budget.left
        proposers = {proposal: action for action in actions if (proposal := action.propose())}
        proposals = list(proposers)
        affordable = [proposal for proposal in proposals if proposal.work <= left]
        if not affordable:
            return budget.reason_against(min(p.work for p in proposals)) if proposals else StopReason.EXHAUSTED
        step = min(affordable, key=lambda proposal: proposal.work / proposal.gain)
        try:
            with run.limited_to(_OVERRUN * budget.left):
                step.apply()
        except FAILED_STEP as error:
            logger.info("a step was not taken: %r", error)
            actions.remove(proposers[step])
    return StopReason.SETTLED


# The gain of a step that should come before all others.
URGENT = inf
