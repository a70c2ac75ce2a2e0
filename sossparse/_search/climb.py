"""The automatic search: cheapest first, until the gap closes or the budget of predicted work is spent."""

from math import inf

from sossparse._reductions.presolve import presolve
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System
from sossparse._relaxation.cost import check_size, program_work
from sossparse._relaxation.instance import Instance
from sossparse._search.findings import StopReason
from sossparse._search.ladder import Ladder, Rung
from sossparse._search.session import Session
from sossparse._search.tightening import open_ends, tightened
from sossparse._support.errors import TooLargeError

# In nominal seconds. A problem whose first relaxation is costly gets a multiple of that cost instead.
_BUDGET = 40.0
_BUDGET_IN_FIRSTS = 4
_MOST_TIGHTENINGS = 4
_FRUITLESS_ORDERS = 3


class Climb:
    def __init__(self, session: Session, system: System) -> None:
        self._session, self._findings, self._options = session, session.findings, session.options
        self._ladder = Ladder(system, session.options)
        self._spent, self._budget = 0.0, inf
        self._tightenings = 0 if self._options.presolve is not False else _MOST_TIGHTENINGS
        self._divided = self._options.presolve is False
        # The highest order at which the bound has risen.
        self._fruitful = self._ladder.least

    def first_instance(self) -> Instance:
        return self._build(self._ladder.first())

    def run(self, instance: Instance) -> StopReason:
        session, rung = self._session, self._ladder.first()
        self._solve(rung, instance)
        session.conclude(self._ladder.system)
        session.explore()
        given = self._options.budget
        self._budget = max(_BUDGET, _BUDGET_IN_FIRSTS * self._spent) if given is None else given
        while not self._findings.settled:
            session.run.check()
            rung = self._ladder.next() if self._ladder.tried else self._ladder.first()
            work = inf if rung is None else self._ladder.work(rung)
            if self._divide() or self._tighten(work):
                session.conclude(self._ladder.system)
            elif rung is None or rung.order > self._fruitful + _FRUITLESS_ORDERS:
                return StopReason.EXHAUSTED
            elif not self._affords(work):
                return StopReason.BUDGET if self._spent + work > self._budget else StopReason.TIME_LIMIT
            else:
                self._climb_to(rung)
        return StopReason.SETTLED

    def _affords(self, work: float) -> bool:
        return self._spent + work <= self._budget and work / 10 <= self._session.run.remaining

    def _work(self, rung: Rung, instance: Instance) -> float:
        """Under term sparsity the work is known only once the relaxation is built."""
        if instance.blueprint.closure in (None, "sign"):
            return self._ladder.work(rung)
        return self._ladder.work(rung) / 2 + program_work(instance.layout.program, len(instance.blueprint.cover.cliques))

    def _build(self, rung: Rung) -> Instance:
        blueprint = self._ladder.blueprint(rung)
        check_size(blueprint)
        with self._session.run.stage("building"):
            return Instance(blueprint, self._session.frame(blueprint), self._session.run)

    def _climb_to(self, rung: Rung) -> None:
        try:
            instance = self._build(rung)
        except TooLargeError:
            instance = None
        if instance and self._affords(self._work(rung, instance)):
            self._solve(rung, instance)
        else:
            self._ladder.tried.append(rung)
            self._spent += self._ladder.work(rung)

    def _solve(self, rung: Rung, instance: Instance) -> None:
        session, before, solves = self._session, self._findings.bound, self._session.run.solves
        self._ladder.tried.append(rung)
        session.attempt(instance, patient=False)
        self._spent += self._work(rung, instance) * (session.run.solves - solves) ** 0.7
        if self._findings.bound > before + self._findings.slack:
            self._fruitful = max(self._fruitful, rung.order)

    def _divide(self) -> bool:
        """Bounds that need the multiplier rule come only now, so that most proofs do without it."""
        if self._divided:
            return False
        self._divided, system = True, self._ladder.system.copy()
        propagate(system, impose=True, divide=True)
        if system.divided and self._findings.bound > -inf and len(self._ladder.tried) < 4 and self._ladder.next():
            self._divided = False
            return False
        return system.divided and self._restart(system)

    def _tighten(self, next_work: float) -> bool:
        ladder = self._ladder
        if self._tightenings >= _MOST_TIGHTENINGS or not ladder.tried:
            return False
        cheapest = min(map(ladder.work, ladder.tried))
        rung = max((rung for rung in ladder.tried if ladder.work(rung) <= 3 * cheapest), key=sum)
        work = 0.7 * len(open_ends(ladder.system)) * ladder.work(rung)
        if not 0 < work <= next_work or not self._affords(2 * work):
            return False
        self._spent += work
        system = tightened(ladder.blueprint(rung), self._session.run)
        self._tightenings = self._tightenings + 1 if system else _MOST_TIGHTENINGS
        return system is not None and self._restart(system)

    def _restart(self, system: System) -> bool:
        if not self._options.equality_tolerance:
            self._session.scout.system = presolve(system, True, self._session.run)
        self._ladder = Ladder(system, self._options)
        return True
