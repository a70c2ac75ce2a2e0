"""Points for a least-squares fit whose parameters have no box, and so no size at which a local search could start."""

import numpy as np

from sossparse._algebra.numbers import rational
from sossparse._optimize.root_node import RootNode
from sossparse._points.feasible_point import rounded_point
from sossparse._points.fit_starts import fitted_points, work_of_a_round
from sossparse._points.separable_fits import SeparableFit
from sossparse._problem.valuation import with_terms_worked_out
from sossparse._search.driver import Proposal

# Samples cannot cover more parameters.
_MOST_PARAMETERS = 12
# Rounds of samples. Each has a quarter of the gain of the one before.
_ROUNDS, _FIRST_GAIN = 3, 8.0


class FitData:
    """The action that seeks a point by variable projection, where the objective is a sum of squares with terms."""

    def __init__(self, root: RootNode) -> None:
        self._root, self._rounds = root, 0
        self._generator = np.random.default_rng(root.options.seed)
        statement = root.system.statement
        translation, self._fit = statement.translation, None
        if translation and translation.written.squares and statement.terms:
            written = translation.written
            is_smooth = not (statement.integers or translation.turns or written.logic)
            is_boxed = len(written.lower) == len(written.upper) == len(written.names)
            if is_smooth and not is_boxed and len(written.names) <= min(_MOST_PARAMETERS, len(written.squares)):
                self._fit = SeparableFit(written, root.run)

    def propose(self) -> Proposal | None:
        left = self._root.budget.left
        if self._fit is None or self._rounds == _ROUNDS or left <= 0:
            return None
        return Proposal(min(work_of_a_round(self._fit), left), _FIRST_GAIN / 4**self._rounds, self._apply)

    def _apply(self) -> None:
        root, state = self._root, self._root.state
        statement = root.system.statement
        assert self._fit is not None and statement.translation is not None
        self._rounds += 1
        precise = statement.translation.statement
        with root.run.stage("local search"):
            for x in fitted_points(self._fit, self._generator):
                if np.isfinite(x).all():
                    own = [*map(rational, x.tolist()), *[rational(0)] * (len(precise.names) - len(x))]
                    constants = list(statement.translation.constants.values())
                    exact = with_terms_worked_out([*own, *(c.middle for c in constants)], precise.terms)
                    state.add_point(rounded_point(statement, exact[: len(own)]))
                    state.note_progress(root.run)
