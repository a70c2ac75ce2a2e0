"""The search for feasible points, from the user's starting values, from moments and at random."""

from collections.abc import Iterable, Iterator

import numpy as np

from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.tables import Array
from sossparse._points.extraction import atoms
from sossparse._points.local import LocalSearch
from sossparse._points.moments import Moments
from sossparse._reductions.frame import Frame, frame_for
from sossparse._reductions.reframing import frame_around
from sossparse._reductions.system import System
from sossparse._search.findings import Findings
from sossparse._support.run import Run

_FEW_VARIABLES = 60
_MOST_TRIES = 8
# Where the objective varies this many times its value over a frame, a local solver cannot see its features there.
_COARSE = 1e6


class Scout:
    """`hints` are the ends of local searches, feasible or not, with the latest last."""

    def __init__(self, system: System, findings: Findings, seed: int, run: Run) -> None:
        self.system, self.hints = system, list[list[float]]()
        self._findings, self._run = findings, run
        self._generator = np.random.default_rng(seed)
        self._local: LocalSearch | None = None
        self.has_few_variables = len(system.variables) <= _FEW_VARIABLES
        self._tries = _MOST_TRIES if self.has_few_variables else 2

    @property
    def hint(self) -> list[float] | None:
        """The best guess at where the minimizer is."""
        return self._findings.minimizers[0].x if self._findings.minimizers else self.hints[-1] if self.hints else None

    def from_moments(self, moments: Moments, hoped: float) -> None:
        """Stops at a point that is as good as `hoped`, the relaxation's value."""

        def starts() -> Iterator[Array]:
            # The mean of a symmetric solution is a poor start: all gradients may vanish there.
            if moments.instance.blueprint.closure is None or moments.variance.max(initial=0) < 1e-2:
                yield moments.mean
            if moments.variance.max(initial=0) > 1e-8:
                for number, sample in enumerate(moments.samples(_MOST_TRIES, self._generator)):
                    if number < self._tries or self._is_far(hoped):
                        yield sample
                if self.has_few_variables:
                    yield from atoms(moments)[: self._tries]

        frame = moments.instance.frame
        self._try(frame, starts(), hoped)
        is_coarse = moments.instance.size > _COARSE * max(1.0, abs(hoped))
        if is_coarse and self.has_few_variables and self._findings.value > hoped + self._findings.slack:
            close = frame_around(self.system, frame, moments.mean, np.sqrt(moments.variance), narrowest=1e-9)
            samples = moments.samples(self._tries, self._generator)
            self._try(close, (close.from_user(frame.to_user(sample)) for sample in samples), hoped)

    def from_anywhere(self) -> None:
        frame = frame_for(self.system, "centred")
        levels = self.system.statement.levels
        given = frame.from_user([levels.get(v, to_float(centre)) for v, centre in enumerate(frame.centre)])
        random = self._generator.uniform(-1, 1, (self._tries, len(given)))
        random *= np.where(
            [self.system.is_boxed(v) for v in range(len(given))], 1, 2.0 ** np.arange(self._tries)[:, None] / 2
        )
        self._try(frame, [given, *random], -np.inf)
        if not self._findings.minimizers and self._run.remaining > 0:
            self._search(LocalSearch(self.system, frame, Polynomial()), given, True)

    def from_hint(self, frame: Frame) -> None:
        if self.hint is not None:
            self._try(frame, [frame.from_user(self.hint)], -np.inf)

    def _is_far(self, hoped: float) -> bool:
        """Whether a large problem is worth more starts: in the first round, while the gap is wide."""
        return len(self._findings.attempts) == 1 and self._findings.value - hoped > 0.02 * max(1.0, abs(hoped))

    def _searcher(self, frame: Frame) -> LocalSearch:
        if self._local is None or self._local.frame is not frame:
            self._local = LocalSearch(self.system, frame)
        return self._local

    def _try(self, frame: Frame, starts: Iterable[Array], hoped: float) -> None:
        findings = self._findings
        with self._run.stage("local search"):
            for number, start in enumerate(starts):
                self._search(self._searcher(frame), start, number < 2 and not findings.minimizers)
                if findings.settled or findings.value <= hoped + findings.slack / 2 or self._run.remaining <= 0:
                    break

    def _search(self, local: LocalSearch, start: Array, persistent: bool) -> None:
        if candidate := local.refine(start, self._run, persistent):
            self.hints = [*self.hints[-4:], candidate.x]
            if candidate.value < self._findings.value and (point := local.accepted(candidate, self._run)):
                self._findings.add_point(point)
