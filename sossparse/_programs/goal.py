"""Solving an SOS program: which forms are tried, and which of their outcomes is kept."""

from dataclasses import replace

from sossparse._programs.checking import CheckedForm
from sossparse._programs.conditions import Program
from sossparse._programs.coordinates import coordinate_choices
from sossparse._programs.forms import Form, forms_of, work_of
from sossparse._programs.joint import JointProgram
from sossparse._programs.outcome import Outcome, better
from sossparse._programs.sampled import SampledForm
from sossparse._programs.unchecked import UncheckedForm
from sossparse._relaxation.samples.choice import suits_samples
from sossparse._relaxation.views import write_sdpa
from sossparse._search.driver import Budget, Proposal, drive
from sossparse._search.status import Status, StopReason
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped

# Orders above the least that are tried on a domain.
_ORDER_STEPS = 3


def built(program: Program, form: Form, run: Run) -> JointProgram:
    """The SDP of a form, in the coordinates in which it is solved first."""
    return JointProgram(program, form, next(coordinate_choices(program, form)), run)


def solve_program(program: Program, options: Options, check: bool, run: Run, only: Form | None = None) -> Outcome:
    """Solves an SOS program in larger and larger forms, or `only` in one, until it is settled or the budget is spent.

    The first form is solved whatever the budget; the driver decides on the larger ones.
    """
    forms = _LargerForm(program, options, check, run, only)
    try:
        if options.sdpa_file is not None or options.dry_run:
            joint = built(program, forms.pending_of_order[0], run)
            if options.sdpa_file is not None:
                write_sdpa(joint, options.sdpa_file)
            if options.dry_run:
                return Outcome(stop_reason=StopReason.DRY_RUN, joint=joint, seems_infeasible=False)
        forms.solve_next()
        reason = drive(lambda: forms.is_settled, [forms], Budget(options, run), run)
    except (Stopped, KeyboardInterrupt) as stop:
        reason = (
            StopReason.INTERRUPTED if run.interrupted or isinstance(stop, KeyboardInterrupt) else StopReason.TIME_LIMIT
        )
        kept = better(forms.best, forms.current.outcome, options.tol) if forms.current else forms.best
        return replace(kept if kept.solution or kept.guess else Outcome(seems_infeasible=False), stop_reason=reason)
    if reason in (StopReason.SETTLED, StopReason.EXHAUSTED):
        return forms.best
    # A sparse form without a solution says nothing of the dense one.
    is_unproved = forms.best.status is Status.INFEASIBLE and forms.pending_of_order
    return replace(forms.best, status=Status.NO_BOUND if is_unproved else forms.best.status, stop_reason=reason)


class _LargerForm:
    """The action that solves a program in its next larger form.

    Under "auto" a dense form follows a sparse one, and higher orders follow on domains while they gain.
    """

    def __init__(self, program: Program, options: Options, check: bool, run: Run, only: Form | None) -> None:
        self._program, self._options, self._check, self._run = program, options, check, run
        has_free_order = any(condition.has_domain and condition.order is None for condition in program.conditions)
        climbs = options.order == "auto" and has_free_order and only is None
        # An enclosure already has the degree that the SDP affords, and no higher order improves it.
        climbs = climbs and not any(condition.domain.functions for condition in program.conditions)
        self._steps = list(range(1, 1 + _ORDER_STEPS)) if climbs else []
        self.pending_of_order = [only] if only else forms_of(program, options, 0)
        self.best = self._best_of_last_order = Outcome()
        self.current: CheckedForm | UncheckedForm | SampledForm | None = None

    @property
    def is_settled(self) -> bool:
        best = self.best
        return bool(best.refuted or best.status is Status.UNBOUNDED or (best.found and not any(self._program.gains)))

    def propose(self) -> Proposal | None:
        has_stalled = self.best.found and self.best is self._best_of_last_order
        if not self.pending_of_order and (not self._steps or has_stalled):
            return None
        formulations = (self.pending_of_order or forms_of(self._program, self._options, self._steps[0]))[0]
        return Proposal(work_of(formulations), 1.0, self.solve_next)

    def solve_next(self) -> None:
        if not self.pending_of_order:
            self._best_of_last_order = self.best
            self.pending_of_order = forms_of(self._program, self._options, self._steps.pop(0))
        program, form, options = self._program, self.pending_of_order.pop(0), self._options
        if suits_samples(form) and not program.rounded:
            self.current = SampledForm(program, form, options, self._run, self._check)
            self.best = better(self.best, self.current.solved(), options.tol)
            if self.current.outcome.is_final:
                return
        if self._check:
            self.current = checked = CheckedForm(program, form, options, self._run)
            outcome = checked.solved(self.best.value_to_beat(options.tol))
        else:
            self.current = UncheckedForm(program, form, options, self._run)
            outcome = self.current.solved()
        self.best = better(self.best, outcome, options.tol)
