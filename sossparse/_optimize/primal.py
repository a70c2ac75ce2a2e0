"""The search for feasible points, from the user's starting values, from moments and at random."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import to_float
from sossparse._points.composed_search import Searcher, local_search
from sossparse._points.local import Candidate
from sossparse._points.moment_starts import Moments
from sossparse._points.sphere_search import Spheres
from sossparse._points.unbounded import falling_curve
from sossparse._reductions.fallback_scalings import scaling_around
from sossparse._reductions.scaling import Scaling, scaling_for
from sossparse._reductions.system import System
from sossparse._search.state import SearchState
from sossparse._support.run import Run

# Where the objective varies this many times its value over the unit box, its features are below a solver's accuracy.
COARSE_SCALE = 1e6
# Variables up to which a local search takes milliseconds, and the starts that such a problem gets, or a larger one.
FEW_VARIABLES, MANY_STARTS, _FEW_STARTS = 60, 8, 2
# The relative gap above which a large problem gets more starts from its first relaxation.
_GAP_FOR_MORE_STARTS = 0.02
# A variable without a box whose scale is guessed to be this large is also tried unscaled.
_SUSPECT_SCALE = 1000
# Once local searches have had this work and this share of all, a further relaxation gives only one start.
_FREE_POINT_WORK, _ROOT_POINT_SHARE = 0.5, 0.15
# A restart draws one of these shares of the incumbent's coordinates anew, within one of these scaled distances.
_REDRAWN_SHARES, _RESTART_RADII = (0.1, 0.4, 1.0), (0.1, 1.0, 1.0)


class PrimalSearch:
    """Runs local searches, and adds the feasible points that they find to the state.

    `guesses` are the ends of local searches, feasible or not, with the latest last.
    """

    def __init__(self, system: System, state: SearchState, seed: int, run: Run) -> None:
        self.system, self.guesses = system, list[list[float]]()
        self._state, self._run = state, run
        self._generator = np.random.default_rng(seed)
        self._local: Searcher | None = None
        self._restarts: Searcher | None = None
        worked_out = len(system.statement.terms) if system.statement.is_composed else 0
        self.has_few_variables = len(system.variables) - worked_out <= FEW_VARIABLES
        self._tries = MANY_STARTS if self.has_few_variables else _FEW_STARTS
        self._explored, self._spent = False, 0.0
        # Where a tree has heuristics of its own, a relaxation of the root gives only one start.
        self.takes_one_start = False

    @property
    def guess(self) -> list[float] | None:
        """The best guess at where the minimizer is."""
        if self._state.minimizers:
            return self._state.minimizers[0].x
        return self.guesses[-1] if self.guesses else None

    def from_moments(self, moments: Moments, sdp_value: float) -> None:
        """Runs local searches from starts that the moments suggest, until a point is as good as `sdp_value`."""

        def starts() -> Iterator[Array]:
            # The mean of a symmetric solution is a poor start: all gradients may vanish there.
            formulation = moments.instance.formulation
            if formulation.is_homogeneous:
                yield moments.along_leading_axis()
            if formulation.closure is None or moments.variance.max(initial=0) < 1e-2:
                yield moments.mean
            if moments.variance.max(initial=0) > 1e-8:
                for number, sample in enumerate(moments.samples(MANY_STARTS, self._generator)):
                    if number < self._tries or self._is_far(sdp_value):
                        yield sample

        scaling = moments.instance.scaling
        self._try(scaling, islice(starts(), 1 if self.takes_one_start else None), sdp_value)
        is_coarse = moments.instance.size > COARSE_SCALE * max(1.0, abs(sdp_value))
        if is_coarse and self.has_few_variables and self._state.value > sdp_value + self._state.slack:
            close = scaling_around(self.system, scaling, moments.mean, np.sqrt(moments.variance), narrowest=1e-9)
            samples = moments.samples(self._tries, self._generator)
            self._try(close, (close.from_user(scaling.to_user(sample)) for sample in samples), sdp_value)

    def from_atoms(self, scaling: Scaling, atoms: list[Array], bound: float) -> None:
        """Takes the atoms as they are, since floats may fail to evaluate the objective; then searches from them."""
        local = self._searcher(scaling)
        for atom in atoms:
            self._offer(local, local.candidate(atom))
        self._try(scaling, atoms, bound)

    def first_point(self, tries: int | None = None) -> None:
        """Seeks a point before a costly relaxation, so that there is an answer whenever the time ends."""
        if tries is None:
            tries = self._tries if self.has_few_variables else 0
        self.from_anywhere(tries)
        self._state.note_progress(self._run)

    def explore(self) -> None:
        """Runs local searches that owe nothing to a relaxation, and seeks a witness of unboundedness.

        It acts only once.
        """
        state = self._state
        if self._explored or state.settled:
            return
        self._explored = True
        if state.best is None or not state.minimizers or self.has_few_variables:
            self.from_anywhere(self._tries)
        if state.best is None:
            guesses = [*self.guesses, *(point.x for point in state.minimizers)]
            state.witness = falling_curve(self.system, guesses, self._run)

    def from_anywhere(self, tries: int) -> None:
        """Runs local searches without moments: from the user's starting values, and from `tries` random points."""
        scaling = scaling_for(self.system, "centred")
        levels = self.system.statement.levels
        given = scaling.from_user([levels.get(v, to_float(centre)) for v, centre in enumerate(scaling.centre)])
        random = self._generator.uniform(-1, 1, (tries, len(given)))
        random *= np.where(
            [self.system.is_boxed(v) for v in range(len(given))], 1, 2.0 ** np.arange(tries)[:, None] / 2
        )
        self._try(scaling, [self._spectral_start(scaling, given), *random], -np.inf)
        plain = [size if self.system.is_boxed(v) else size / abs(size) for v, size in enumerate(scaling.scale)]
        if any(abs(size / own) > _SUSPECT_SCALE for size, own in zip(scaling.scale, plain)) and not self._state.settled:
            # Coefficients that are tiny by nature, not by their units, mislead the balancing.
            as_written = Scaling(scaling.centre, tuple(plain))
            self._try(as_written, [as_written.from_user(list(map(to_float, scaling.to_user(given))))], -np.inf)

    def _spectral_start(self, scaling: Scaling, given: Array) -> Array:
        """The spectral start for a large quadratic on spheres, unless the user has given a start; and otherwise
        `given`.
        """
        system = self.system
        is_wanted = not self.has_few_variables and system.objective.degree == 2 and not system.statement.levels
        spheres = Spheres.of(system, scaling) if is_wanted else None
        start = spheres.spectral_start(scaling.objective_of(system), len(given)) if spheres else None
        return given if start is None else start

    def from_elsewhere(self) -> None:
        """Runs one more local search, from the incumbent with some coordinates drawn anew, or from anywhere."""
        self._restarts = self._restarts or local_search(self.system, scaling_for(self.system, "centred"))
        local, state, generator = self._restarts, self._state, self._generator
        start = generator.uniform(-1, 1, len(local.scaling.scale)) * generator.choice(_RESTART_RADII)
        if state.minimizers:
            is_kept = generator.random(len(start)) > generator.choice(_REDRAWN_SHARES)
            start = np.where(is_kept, local.scaling.from_user(state.minimizers[0].x), start)
        with self._run.stage("local search"):
            self._search(local, start, persistent=True)

    def from_guess(self, scaling: Scaling) -> None:
        if self.guess is not None:
            self._try(scaling, [scaling.from_user(self.guess)], -np.inf)

    def _is_far(self, sdp_value: float) -> bool:
        """Whether a large problem is worth more starts: in the first round, while the gap is wide."""
        is_wide = self._state.value - sdp_value > _GAP_FOR_MORE_STARTS * max(1.0, abs(sdp_value))
        return len(self._state.attempts) == 1 and is_wide

    def _searcher(self, scaling: Scaling) -> Searcher:
        if self._local is None or self._local.scaling is not scaling:
            self._local = local_search(self.system, scaling)
        return self._local

    def _try(self, scaling: Scaling, starts: Iterable[Array], sdp_value: float) -> None:
        """Runs a local search from each start, until a point reaches `sdp_value` or the share of the work is spent."""
        state, before = self._state, self._run.work
        with self._run.stage("local search"):
            for number, start in enumerate(starts):
                self._search(self._searcher(scaling), start, number < 2 and not state.minimizers)
                self._spent, before = self._spent + self._run.work - before, self._run.work
                is_enough = (
                    len(state.attempts) > 1 and self._spent > _FREE_POINT_WORK + _ROOT_POINT_SHARE * self._run.work
                )
                if state.settled or state.value <= sdp_value + state.slack / 2 or self._run.remaining <= 0 or is_enough:
                    break

    def _search(self, local: Searcher, start: Array, persistent: bool) -> None:
        self._offer(local, local.refine(start, self._run, persistent))

    def _offer(self, local: Searcher, candidate: Candidate | None) -> None:
        if candidate:
            self.guesses = [*self.guesses[-4:], candidate.x]
            if candidate.value < self._state.value and (point := local.accepted(candidate, self._run)):
                self._state.add_point(point)
