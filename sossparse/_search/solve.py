"""The entry points of the search. Whatever ends it, the findings so far are returned."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from sossparse._model.statement import Statement
from sossparse._points.solution import rounded_point
from sossparse._reductions.enclosure import first_budget, rational_forms
from sossparse._reductions.system import System
from sossparse._relaxation.instance import Instance, default_frame
from sossparse._sdp.other_solvers import require_solver
from sossparse._sdp.program import Verdict
from sossparse._sdp.solve import Answer
from sossparse._search.climb import Climb
from sossparse._search.explicit import explicit_blueprint
from sossparse._search.findings import Findings, StopReason
from sossparse._search.inquiry import Inquiry, reduced
from sossparse._search.minimizers import collect_minimizers
from sossparse._search.reports import write_files
from sossparse._support.errors import TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped

_REASONS = {
    Verdict.STALLED: StopReason.NUMERICAL_TROUBLE,
    Verdict.FAILED: StopReason.NUMERICAL_TROUBLE,
    Verdict.ITERATION_LIMIT: StopReason.ITERATION_LIMIT,
}


def build(statement: Statement, options: Options, run: Run) -> tuple[System, Instance]:
    """The one relaxation that `options` name, and the system in which points are sought."""
    exact, relaxed = reduced(rational_forms(statement)[0], options, False, run)
    with run.stage("building"):
        blueprint = explicit_blueprint(relaxed, options)
        return exact, Instance(blueprint, default_frame(blueprint), run)


def solve_statement(statement: Statement, options: Options) -> Findings:
    with _searching(statement, options) as (findings, run):
        if options.explicit or isinstance(options.order, tuple):
            _solve_one(*build(statement, options, run), findings, options, run)
            return findings
        first, *others = forms = rational_forms(statement)
        _solve_automatically(first, findings, replace(options, budget=first_budget(forms, options.budget)), run)
        if others and not findings.settled and not options.dry_run and options.order == options.sparsity == "auto":
            _solve_lifted(others[0], findings, options, run)
    return findings


def _solve_lifted(lifted: Statement, findings: Findings, options: Options, run: Run) -> None:
    """Where rounding outward lost too much: the search again, with the irrational constants as variables."""
    second = Findings(lifted, options.tol, attempts=findings.attempts)
    second.minimizers = [rounded_point(lifted, point.exact) for point in findings.minimizers]
    try:
        _solve_automatically(lifted, second, replace(options, details_file=None, sdpa_file=None), run)
    finally:
        if second.settled or second.bound > findings.bound + findings.slack:
            vars(findings).update(vars(second))


def solve_instance(system: System, instance: Instance, options: Options, answer: Answer | None = None) -> Findings:
    with _searching(system.statement, options) as (findings, run):
        _solve_one(system, instance, findings, options, run, answer)
    return findings


@contextmanager
def _searching(statement: Statement, options: Options) -> Iterator[tuple[Findings, Run]]:
    require_solver(options.solver)
    findings = Findings(statement, options.tol)
    # Overflow is found by testing the results, so NumPy need not warn of it.
    with Run(options.time_limit, options.progress, options.solver_log) as run, np.errstate(all="ignore"):
        try:
            yield findings, run
        except (Stopped, KeyboardInterrupt) as reason:
            interrupted = run.interrupted or isinstance(reason, KeyboardInterrupt)
            findings.stop_reason = StopReason.INTERRUPTED if interrupted else StopReason.TIME_LIMIT
        if findings.settled:
            findings.stop_reason = StopReason.SETTLED
        findings.seconds = {**run.seconds, "total": run.elapsed}


def _start(instance: Instance, findings: Findings, options: Options) -> bool:
    """Returns whether to solve."""
    findings.instance = instance
    write_files(instance, options)
    if options.dry_run:
        findings.stop_reason = StopReason.DRY_RUN
    return not options.dry_run


def _solve_one(
    system: System, instance: Instance, findings: Findings, options: Options, run: Run, answer: Answer | None = None
) -> None:
    if not _start(instance, findings, options):
        return
    inquiry = Inquiry(system, findings, options, run)
    if system.contradiction is not None:
        return inquiry.conclude(system)
    inquiry.attempt(instance, patient=True, answer=answer)
    run.check()
    inquiry.explore()
    findings.stop_reason = _REASONS.get(findings.verdict or Verdict.SOLVED, StopReason.RELAXATION_SOLVED)
    collect_minimizers(findings, options, run, may_solve=False)


def _solve_automatically(statement: Statement, findings: Findings, options: Options, run: Run) -> None:
    exact, relaxed = reduced(statement, options, True, run)
    inquiry = Inquiry(exact, findings, options, run)
    if exact.contradiction is not None and not options.dry_run:
        return inquiry.conclude(exact)
    try:
        climb = Climb(inquiry, relaxed)
        instance = climb.first_instance()
        if not _start(instance, findings, options):
            return
        findings.stop_reason = climb.run(instance)
    except TooLargeError as error:
        if options.order != "auto" or options.sparsity != "auto" or options.dry_run:
            raise
        findings.stop_reason, findings.remark = StopReason.TOO_LARGE, str(error)
        inquiry.conclude(exact)
        inquiry.explore()
    except (Stopped, KeyboardInterrupt):
        inquiry.conclude(exact)
        raise
    collect_minimizers(findings, options, run, may_solve=True)
