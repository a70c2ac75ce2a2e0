"""The automatic search: cheapest first, until the gap closes or the budget of predicted work is spent."""

from collections import Counter
from contextlib import suppress
from math import inf

from sossparse._reductions.presolve import presolve
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System
from sossparse._relaxation.blueprint import Blueprint
from sossparse._relaxation.cost import predicted_work
from sossparse._relaxation.instance import Instance
from sossparse._search.findings import StopReason
from sossparse._search.inquiry import Inquiry
from sossparse._search.ladder import Ladder, Structure
from sossparse._search.raising import raised
from sossparse._search.tightening import open_ends, tightened
from sossparse._support.errors import TooLargeError

# In nominal seconds. While its gap is wide, a large problem gets more in proportion to its terms, up to a limit.
_BUDGET, _LARGEST_BUDGET = 30.0, 160.0
_TERMS_PER_SECOND = 80
_WIDE_GAP = 5e-3
_MOST_TIGHTENINGS = 4
_MOST_RAISINGS = 6
_FRUITLESS_ORDERS = 3


class Climb:
    def __init__(self, inquiry: Inquiry, system: System) -> None:
        self._inquiry, self._findings, self._options = inquiry, inquiry.findings, inquiry.options
        self._ladder = Ladder(system, inquiry.options)
        self._first_work = 0.0
        self._terms = sum(map(len, (system.objective, *system.constraints())))
        self._tightenings = 0 if self._options.presolve is False else _MOST_TIGHTENINGS
        self._raisings = _MOST_RAISINGS if self._options.order == self._options.sparsity == "auto" else 0
        self._may_divide = self._options.presolve is not False
        # The highest order at which the bound has risen.
        self._fruitful = self._ladder.least
        self._failures: Counter[int] = Counter()

    def first_instance(self) -> Instance:
        return self._build(self._ladder.blueprint(self._ladder.first()))

    def run(self, instance: Instance) -> StopReason:
        inquiry = self._inquiry
        self._ladder.tried.append(self._ladder.first())
        self._solve(instance)
        self._first_work = inquiry.run.work
        inquiry.conclude(self._ladder.system)
        inquiry.explore()
        while not self._findings.settled:
            inquiry.run.check()
            rung = self._ladder.next(self._failures, self._left) if self._ladder.tried else self._ladder.first()
            if rung and rung.order > self._fruitful + _FRUITLESS_ORDERS:
                rung = None
            work = inf if rung is None else self._ladder.work(rung)
            if self._raise() or self._tighten(work) or self._divide(work):
                inquiry.conclude(self._ladder.system)
            elif rung is None:
                return StopReason.EXHAUSTED
            elif not self._affords(work):
                return StopReason.BUDGET if work > self._left else StopReason.TIME_LIMIT
            else:
                self._ladder.tried.append(rung)
                self._try(self._ladder.blueprint(rung))
        return StopReason.SETTLED

    @property
    def _left(self) -> float:
        if self._options.budget is not None:
            return self._options.budget - self._inquiry.run.work
        wide = min(_LARGEST_BUDGET, self._terms / _TERMS_PER_SECOND) if self._findings.gap > _WIDE_GAP else 0.0
        return self._first_work + max(_BUDGET, self._first_work, wide) - self._inquiry.run.work

    def _affords(self, work: float) -> bool:
        return work <= self._left and work / 10 <= self._inquiry.run.remaining

    def _build(self, blueprint: Blueprint) -> Instance:
        with self._inquiry.run.stage("building"):
            return Instance(blueprint, self._inquiry.frame(blueprint), self._inquiry.run)

    def _try(self, blueprint: Blueprint) -> None:
        run = self._inquiry.run
        # A solve that has begun may pass the budget a little.
        run.work_limit = run.work + 1.3 * self._left
        with suppress(TooLargeError):
            instance = self._build(blueprint)
            if self._affords(instance.work):
                self._solve(instance)

    def _solve(self, instance: Instance) -> None:
        findings, order = self._findings, max(instance.blueprint.cover.orders)
        before, repeated = findings.bound, any(attempt.order == order for attempt in findings.attempts)
        self._inquiry.attempt(instance, patient=False)
        if findings.bound > before + findings.slack:
            self._fruitful = max(self._fruitful, order)
        self._failures[order] += repeated and not self._gained_since(before)

    def _gained_since(self, before: float) -> bool:
        findings = self._findings
        wanted = 0.02 * (findings.value - before) if findings.minimizers and before > -inf else findings.slack
        return findings.bound > before + wanted

    def _raise(self) -> bool:
        """Where one order for all cliques is out of reach, raise it around the worst constraints."""
        ladder, findings = self._ladder, self._findings
        if not self._raisings or not findings.moments or findings.gap < _WIDE_GAP / 10:
            return False
        if ladder.first().structure != Structure.MINIMAL or ladder.uniform_work() <= _BUDGET / 2:
            return False
        before, last = findings.bound, predicted_work(findings.moments.instance.blueprint)
        blueprint = raised(findings.moments, min(self._left, 2 * last + _BUDGET / 6))
        if blueprint:
            self._try(blueprint)
        self._raisings = self._raisings - 1 if self._gained_since(before) else 0
        return blueprint is not None

    def _tighten(self, next_work: float) -> bool:
        ladder = self._ladder
        if not self._tightenings or not ladder.tried:
            return False
        cheapest = min(map(ladder.work, ladder.tried))
        rung = max((rung for rung in ladder.tried if ladder.work(rung) <= 3 * cheapest), key=sum)
        work = 0.7 * len(open_ends(ladder.system)) * ladder.work(rung)
        if not 0 < work <= next_work or not self._affords(2 * work):
            return False
        system = tightened(ladder.blueprint(rung), self._inquiry.run)
        self._tightenings = self._tightenings - 1 if system else 0
        return system is not None and self._restart(system)

    def _divide(self, next_work: float) -> bool:
        """Bounds that need the multiplier rule come after the cheap relaxations, so that most proofs do without."""
        if not self._may_divide or (next_work < _BUDGET / 30 and len(self._findings.attempts) < 4):
            return False
        self._may_divide, system = False, self._ladder.system.copy()
        propagate(system, impose=True, divide=True)
        return system.divided and self._restart(system)

    def _restart(self, system: System) -> bool:
        if not self._options.equality_tolerance:
            presolve(system, True, self._inquiry.run)
        self._ladder = Ladder(system, self._options)
        return True
