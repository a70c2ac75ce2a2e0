"""What is known of an SOS program."""

from dataclasses import dataclass

from sossparse._algebra.numbers import INFINITY, ONE, Rational, rational
from sossparse._programs.duality import Support
from sossparse._programs.joint import JointProgram
from sossparse._programs.solutions import Solution
from sossparse._sdp.program import Verdict
from sossparse._search.status import Status, StopReason


@dataclass
class Outcome:
    """What is known of one form of a program. `joint` is the last SDP, and `refuted` a condition's counterexample.

    A `solution` has evidence: its residual is accounted for, or cancelled exactly. A `guess` has at most survived a
    search for a counterexample.
    """

    status: Status = Status.NO_BOUND
    stop_reason: StopReason = StopReason.NUMERICAL_TROUBLE
    solution: Solution | None = None
    guess: Solution | None = None
    joint: JointProgram | None = None
    solver: str | None = None
    refuted: tuple[int, list[Rational]] | None = None
    # Whether the solver always said that there is no solution, though that could not be proved.
    seems_infeasible: bool = True
    # What stands behind "infeasible", or behind "no solution is better".
    support: Support = Support.EXACT
    # No solution of the form is above this.
    dual_bound: Rational = INFINITY
    # For values that were not checked: what the solver said, if it gave none.
    verdict: Verdict | None = None
    # The solver's own relative error in those values.
    error: float = INFINITY

    @property
    def found(self) -> Solution | None:
        """The solution that meets the standard that was asked for: a proved one, unless there was to be no check."""
        return self.guess if self.status is Status.UNCHECKED else self.solution

    def value_to_beat(self, tolerance: float) -> Rational:
        """The value above which another solution counts as better."""
        return self.found.value + rational(tolerance) * max(ONE, abs(self.found.value)) if self.found else -INFINITY

    @property
    def is_final(self) -> bool:
        """Whether other coordinates could add nothing."""
        return self.status not in (Status.NO_BOUND, Status.BOUND_ONLY) and self.support is Support.EXACT


def better(earlier: Outcome, later: Outcome, tolerance: float) -> Outcome:
    """The outcome to keep of a form and a larger one.

    A larger form only adds solutions. So it replaces an answer by a better solution, and never by a failure.
    """
    if later.status is Status.UNBOUNDED:
        return later
    if earlier.found:
        return later if later.found and later.found.value > earlier.value_to_beat(tolerance) else earlier
    if earlier.guess and later.status is Status.NO_BOUND and not later.guess:
        return earlier
    undecided = later.status is Status.NO_BOUND and later.seems_infeasible
    return earlier if earlier.status is Status.INFEASIBLE and undecided else later
