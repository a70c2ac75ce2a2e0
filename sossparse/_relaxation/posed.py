"""An ansatz as an SDP, with the choice of how it is solved. Every goal that seeks an identity goes through here."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational, to_float
from sossparse._relaxation.ansatz import Ansatz
from sossparse._relaxation.charges import uncharged_subspaces
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.layout import lay_out
from sossparse._relaxation.orbits import orbits_of
from sossparse._relaxation.ranges import Ranges
from sossparse._relaxation.size import block_widths, predicted_work, program_work, size_of
from sossparse._sdp.program import Settings
from sossparse._sdp.solve import Answer, solve
from sossparse._support import limits
from sossparse._support.errors import TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run

# With this many times the orbits that were predicted, the choice of an interior-point method no longer stands.
_UNFORESEEN = 30


class PosedSDP:
    """The SDP of one or several identities, each of which has a formulation.

    It is solved on the orbits of a symmetry, from its small side, or by the first-order method, as the costliest of the
    formulations asks. Where it has the value v, the user's objective has the value `sign` * (`offset` + `size` * v).
    """

    sign: int
    offset: Rational
    size: Rational

    def __init__(
        self, ansatz: Ansatz, formulations: Sequence[Formulation], ranges: Ranges | None, thorough: bool, run: Run
    ) -> None:
        """Lays the ansatz out, and finds its symmetries. See `lay_out` for the arguments."""
        self.formulations = formulations
        self.layout = lay_out(ansatz, formulations, ranges, thorough, run)
        costliest = max(formulations, key=lambda formulation: size_of(formulation).work)
        size, group = size_of(costliest), costliest.group
        self.is_small_side = size.rows is not None
        self._is_first_order = size.is_first_order
        self._orbits = orbits_of(self.layout, group.generators) if group else None
        self._subspaces = uncharged_subspaces(self.layout, costliest.phase_pairs) if costliest.phase_pairs else None
        if group and not self._is_first_order:
            # Some symmetries may not hold for this goal or in this scaling.
            count = len(self.layout.monomials) if self._orbits is None else int(self._orbits.unknowns.max()) + 1
            self._is_first_order = count > min(limits.CLIQUE_MOMENTS, _UNFORESEEN * size.widest * len(formulations))
        if (
            costliest.closure
            and self._orbits is None
            and not self._is_first_order
            and (width := block_widths(self.layout.program).max(initial=0)) > limits.CLIQUE_MOMENTS
        ):
            raise TooLargeError(
                f"a block would hold {width:,} moments (the limit is {limits.CLIQUE_MOMENTS:,}); "
                'try a lower order or sparse_order, or closure="chordal"'
            )

    @property
    def block_sizes(self) -> list[int]:
        return sorted(self.layout.gram_cone.sizes.tolist(), reverse=True)

    @property
    def sparsity(self) -> str:
        is_split = any(formulation.closure for formulation in self.formulations)
        if any(len(formulation.cover.cliques) > 1 for formulation in self.formulations):
            return "correlative+term" if is_split else "correlative"
        return "term" if is_split else "dense"

    @cached_property
    def work(self) -> float:
        """Predicted. Under term sparsity it is known only now that the SDP is built."""
        predicted = sum(map(predicted_work, self.formulations))
        if not any(formulation.splits_by_terms for formulation in self.formulations):
            return predicted
        cliques = sum(len(formulation.cover.cliques) for formulation in self.formulations)
        return predicted / 2 + program_work(self.layout.program, cliques)

    @property
    def has_variables(self) -> Array:
        """A mask of the monomials that are more than 1, or than the tag of an identity."""
        count = max(len(formulation.system.statement.names) for formulation in self.formulations)
        return np.asarray(((self.layout.monomials >= 0) & (self.layout.monomials < count)).any(axis=1))

    @property
    def order(self) -> int:
        return max(order for formulation in self.formulations for order in formulation.cover.orders)

    def value_of(self, scaled: float) -> float:
        """Converts a value of the SDP to one of the goal."""
        return to_float(self.offset) + to_float(self.size) * scaled

    def estimate(self, answer: Answer) -> float:
        """The moment program's value, which is no bound but says what to hope for."""
        return -np.inf if answer.moments is None else self.value_of(float(self.layout.program.c @ answer.moments))

    def is_first_order(self, options: Options) -> bool:
        return options.solver == "splitting" or (options.solver == "auto" and self._is_first_order)

    @property
    def scaled_offset(self) -> float:
        """The objective's constant in the SDP's units. It only serves to measure the gap against the true value."""
        return float(np.clip(to_float(self.offset / self.size), -1e3, 1e3))

    @property
    def unit(self) -> float:
        """1 in the goal's units, in the SDP's."""
        return to_float(1 / self.size)

    def answer(self, options: Options, settings: Settings, run: Run) -> Answer:
        """Solves the SDP. The options choose the solver, and the settings say how far it goes."""
        is_first_order = self.is_first_order(options)
        settings = replace(
            settings,
            max_iterations=options.max_iterations,
            solver="splitting" if is_first_order else options.solver,
            form=options.form,
            small_side=self.is_small_side and not is_first_order,
        )
        symmetry = (self._orbits or self._subspaces) if settings.slack is None else None
        return solve(replace(self.layout.program, offset=self.scaled_offset), settings, run, symmetry)
