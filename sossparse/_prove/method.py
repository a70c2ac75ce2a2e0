"""A way of proving a claim, as an action of the driver."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from sossparse._proof.document.records import Document
from sossparse._search.driver import Budget, Proposal
from sossparse._support.errors import CertificationError


@dataclass
class Method:
    """Tries `attempt` with each of the `allowances` of work in turn, within a `budget`, while it `is_hopeful`.

    `gain` says how likely it is to succeed on this kind of claim, where a relaxation has 1.
    """

    attempt: Callable[[Budget], Document | None]
    allowances: list[float]
    gain: float
    budget: Budget
    is_hopeful: Callable[[], bool] = lambda: True
    document: Document | None = None

    def propose(self) -> Proposal | None:
        left = self.budget.left
        if not self.allowances or left <= 0 or not self.is_hopeful():
            return None
        # An attempt can end at any time, so there is one for whatever is left. It keeps its place among the others.
        work = min(self.allowances[0], left)
        share = 1.0 if work == self.allowances[0] else work / self.allowances[0]
        return Proposal(work, self.gain * share, partial(self._apply, work))

    def _apply(self, work: float) -> None:
        del self.allowances[0]
        with suppress(CertificationError):
            self.document = self.attempt(self.budget.part(work))
