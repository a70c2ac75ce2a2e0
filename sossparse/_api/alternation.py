"""Programs in which unknowns multiply: fix one factor of each product, solve for the rest, and change sides.

At an optimum some constraint is tight, which would leave the other side no room to move. So each step stops a little
short of the optimum, at a solution deep inside the cone. The steps are not checked; the solution that is returned is.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from sossparse._algebra.elimination import CONSTANT
from sossparse._algebra.numbers import ONE, ZERO, Rational, power_of_ten, rational, round_to, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.draft import Draft
from sossparse._api.products import sides, with_multipliers
from sossparse._api.sos_reading import unknowns_in
from sossparse._api.stated_program import StatedProgram
from sossparse._api.unknowns import reject_foreign
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.objects import as_sympy, shown
from sossparse._programs.conditions import KNOWN, Program
from sossparse._programs.goal import solve_program
from sossparse._programs.outcome import Outcome
from sossparse._programs.solutions import Solution
from sossparse._proof.exact.equations import solved_for
from sossparse._sdp.program import Verdict
from sossparse._search.driver import Budget
from sossparse._search.status import StopReason
from sossparse._support.display import decimal
from sossparse._support.errors import ModelError
from sossparse._support.options import Options
from sossparse._support.run import Run, logger

Values = dict[Any, Rational]
# The share of a step's gain that is given back; and, in the first step, the share of the objective.
_BACK_OFF = rational(1, 10)
# The rounds end after so many, or when one gains less than this share of the objective.
_MOST_ROUNDS, _LEAST_GAIN = 100, 1e-4
# The share of a time limit that is kept for the check.
_TIME_FOR_CHECK = 0.3
# The digits to which an iterate is rounded, in the units of its solve.
_DIGITS = 9


def starting_values(start: Any, unknowns: Mapping[Any, int]) -> Values:
    """The values of unknowns that `start` gives. A key may also be a polynomial or a matrix of them, to be matched."""
    if not isinstance(start, Mapping):
        raise ModelError("start must map unknowns to numbers, as in {a: 1}, or unknown polynomials to known ones")
    values: Values = {}
    for key, given in start.items():
        pairs = (
            zip(key, sp.flatten(getattr(given, "tolist", list)())) if isinstance(key, sp.MatrixBase) else [(key, given)]
        )
        for expression, value in pairs:
            values |= _matched(as_sympy(expression), as_sympy(value), unknowns)
    return values


def _matched(expression: Any, value: Any, unknowns: Mapping[Any, int]) -> Values:
    """The values of its unknowns with which an expression equals `value`."""
    if value.is_number and not value.is_Rational and not value.is_Float:
        value = value.evalf(15)
    reader = Reader(only_polynomials=False)
    difference = reader.read(expression) - reader.read(value)
    reject_foreign(reader.variables, unknowns)
    columns = {index: difference.derivative(index) for index, own in enumerate(reader.variables) if own in unknowns}
    if not columns or any(unknowns_in(reader, sorted(column.variables())) for column in columns.values()):
        raise ModelError(f"the key {shown(expression)} of start is neither an unknown nor linear in unknowns")
    known = Polynomial({m: -c for m, c in difference.items() if columns.keys().isdisjoint(m)})
    echelon = solved_for(known, columns.items(), lambda index: 1.0)
    if echelon.inconsistent:
        raise ModelError(f"no values of the unknowns make {shown(expression)} equal to its start, {shown(value)}")
    return {reader.variables[index]: rational(echelon.solved.get(index, {}).get(CONSTANT, 0)) for index in columns}


def alternated(draft: Draft, start: Values, options: Options, check: bool) -> tuple[StatedProgram, Outcome]:
    """The last iterate at which the user's own program has a solution, with that solution."""
    with Run(options.time_limit, options.progress) as run:
        # A start may need multipliers of a higher degree than the least.
        least, raised = (with_multipliers(draft, options.order, step) for step in (0, 1))
        for explicit in (least, raised) if len(raised.numbers) > len(least.numbers) else (least,):
            first, second = sides(explicit, start)
            steps, iterates = _Steps(explicit, options, run), [{unknown: start[unknown] for unknown in first}]
            if draft.gain and not options.dry_run:
                iterates += steps.rounds(first, second, iterates[0])
            if iterates[1:]:
                break
        # The last two, and then ever earlier ones, which have more room.
        for back in sorted({min(2**k - 1, len(iterates) - 1) for k in range(len(iterates))}):
            stated = draft.held_at(iterates[-1 - back])
            outcome = stated.outcome(replace(options, progress=False), check)
            if outcome.found or outcome.stop_reason in (StopReason.INTERRUPTED, StopReason.TIME_LIMIT):
                break
    return stated, replace(outcome, stop_reason=steps.stop_reason) if outcome.found else outcome


class _Steps:
    """The unchecked steps of an alternation. `stop_reason` says why they ended."""

    def __init__(self, draft: Draft, options: Options, run: Run) -> None:
        self._draft, self._run, self._budget = draft, run, Budget(options, run)
        # A named order keeps each step from trying higher ones.
        self._options = replace(options, order=1 if options.order == "auto" else options.order, sdpa_file=None)
        self._reserve = _TIME_FOR_CHECK * (options.time_limit or 0.0)
        self._level: Rational = None
        self.stop_reason = StopReason.EXHAUSTED

    def rounds(self, first: list[Any], second: list[Any], values: Values) -> Iterator[Values]:
        """The values of the first side after each round.

        Successive rounds tend to move the same way. So a round begins `stride` times the last plain change further on,
        and that stride doubles for as long as it gains.
        """
        change, stride = dict.fromkeys(first, ZERO), 0
        for number in range(1, 1 + _MOST_ROUNDS):
            before = self._level
            other = self._step({unknown: value + stride * change[unknown] for unknown, value in values.items()}, second)
            moved = other and self._step(other, first)
            if stride and self.stop_reason is StopReason.EXHAUSTED and not (moved and self._level > before):
                self._level, stride = before, stride // 4
                continue
            if not moved:
                return
            change = change if stride else {unknown: moved[unknown] - values[unknown] for unknown in first}
            yield (values := moved)
            self._report(number, self._level)
            least = max(_LEAST_GAIN, self._options.tol) * abs(self._level)
            is_small = before is not None and self._level - before <= least
            if is_small and not stride:
                return
            if self._budget.left <= 0:
                self.stop_reason = StopReason.BUDGET
                return
            stride = 0 if is_small or number == 1 else 2 * stride or 1

    def _report(self, number: int, level: Rational) -> None:
        gain = self._draft.convex.gain_below(to_float(level)) if self._draft.convex else to_float(level)
        self._run.standing = f"round {number}, objective {decimal(self._draft.sign * gain)}"
        self._run.report()
        logger.info("%s", self._run.standing)

    def _step(self, fixed: Values, wanted: list[Any]) -> Values | None:
        """Central values of the `wanted` unknowns, at a better objective if it depends on them; or None."""
        program = self._draft.stated(fixed).program
        program = replace(program, conditions=tuple(c for c in program.conditions if c.parts.keys() - {KNOWN}))
        outcome = self._solved(program)
        if any(program.gains) and (outcome.guess or outcome.verdict is Verdict.PRIMAL_INFEASIBLE):
            last = self._level or ZERO
            best = outcome.guess.value if outcome.guess else last + 2 * max(ONE, abs(last))
            room = abs(best) if self._level is None else best - last
            self._level = best - _BACK_OFF * max(room, rational(self._options.tol) * abs(best))
            outcome = self._solved(program.at_level(self._level))
        elif outcome.guess and self._level is None:
            self._level = outcome.guess.value
        # A solve that has stalled may be of a program that only nearly has a solution.
        return self._rounded(outcome.guess, wanted) if outcome.guess and outcome.error <= self._options.tol else None

    def _solved(self, program: Program) -> Outcome:
        with Run(self._run.remaining - self._reserve) as run:
            outcome = solve_program(program, self._options, False, run)
        if outcome.stop_reason in (StopReason.INTERRUPTED, StopReason.TIME_LIMIT):
            self.stop_reason = outcome.stop_reason
            return Outcome()
        return outcome

    def _rounded(self, solution: Solution, wanted: list[Any]) -> Values:
        """Short values that meet the program's equations exactly. The solver's noise would hide their symmetries."""
        units = solution.joint.coordinates.units
        largest = max(abs(value) / unit for value, unit in zip(solution.values, units)) or ONE
        steps = (power_of_ten(largest * unit) / 10**_DIGITS for unit in units)
        values = solution.joint.on_equations(list(map(round_to, solution.values, steps)))
        return {unknown: values[self._draft.numbers[unknown]] for unknown in wanted}
