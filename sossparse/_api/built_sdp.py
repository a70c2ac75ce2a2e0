"""What a relaxation and the SDP of an SOS program both show."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from sossparse._api.shown_program import ShownProgram
from sossparse._api.symbols import Symbols
from sossparse._api.textbook.moment_side import MomentSide
from sossparse._api.textbook.programs import Textbook
from sossparse._api.textbook.sos_side import SOSSide
from sossparse._problem.notation import TEXT
from sossparse._relaxation.posed import PosedSDP
from sossparse._relaxation.views import fill_picos_problem, write_sdpa
from sossparse._sdp.reductions.small_side import SmallSide
from sossparse._support.display import Rows, Summarized, tally
from sossparse._support.errors import ModelError
from sossparse._support.files import PathLike
from sossparse._support.options import SOLVING, Options


class BuiltSDP(Summarized):
    """An SDP that is built but not solved. `symbols` has the variables of each of its formulations."""

    def __init__(self, instance: PosedSDP, symbols: Sequence[Symbols], options: Options) -> None:
        self._instance, self._shaping = instance, options
        self._cliques = [
            (own, clique, order)
            for own, formulation in zip(symbols, instance.formulations)
            for clique, order in zip(formulation.cover.cliques, formulation.cover.orders)
            if clique or len(symbols) == 1
        ]

    @property
    def order(self) -> int:
        """The order of the relaxation, which is the highest of `orders`."""
        return self._instance.order

    @property
    def orders(self) -> list[int]:
        """The order of each clique. A clique of order d has moments up to degree 2d."""
        return [order for _, _, order in self._cliques]

    @property
    def cliques(self) -> list[tuple[Any, ...]]:
        """The groups of variables that each have a moment matrix."""
        return [tuple(symbols.everything[index] for index in clique) for symbols, clique, _ in self._cliques]

    @property
    def block_sizes(self) -> list[int]:
        """The sizes of the moment and localizing matrices, largest first."""
        return self._instance.block_sizes

    @property
    def num_moments(self) -> int:
        """The number of moments, not counting those of constants."""
        return int(np.count_nonzero(self._instance.has_variables))

    def moment_program(self) -> Any:
        """A new `picos.Problem` in the vector `y` of moments. Its optimal value is the bound.

        It prints as a textbook writes it, in your own variables, and `latex()` gives the same as LaTeX.
        """
        fill = partial(fill_picos_problem, self._instance, "moment")
        return ShownProgram("moment program", lambda notation: MomentSide(self._textbook(), notation).lines(), fill)

    def sos_program(self) -> Any:
        """A new `picos.Problem` in the Gram matrices `G0`, `G1`, ... It has the same value, and prints likewise."""
        fill = partial(fill_picos_problem, self._instance, "sos")
        return ShownProgram("SOS program", lambda notation: SOSSide(self._textbook(), notation).lines(), fill)

    def _textbook(self) -> Textbook:
        raise NotImplementedError

    def write_sdpa(self, path: PathLike) -> tuple[float, float]:
        """Writes the moment program in SDPA's sparse format, and returns `(offset, scale)`.

        The bound is `offset + scale * value`, where `value` is the optimum of the file's program. Its first lines say
        so too.
        """
        return write_sdpa(self._instance, path)

    @property
    def _rows(self) -> int:
        """The number of rows of the linear system in each iteration, before any equality is eliminated."""
        return (
            len(SmallSide(self._instance.layout.program).program.c)
            if self._instance.is_small_side
            else self.num_moments
        )

    def _options(self, given: dict[str, Any]) -> Options:
        options = Options.parse(given, self._shaping)
        if shaping := [name for name in given if name not in SOLVING]:
            raise ModelError(f"{shaping[0]} shapes the relaxation, which is already built; give it to relax()")
        return options

    def _summary(self) -> Rows:
        """The rows of the printed table: the order, the cliques, the blocks and the number of moments."""
        least = min(self.orders, default=self.order)
        orders = f"{least} to {self.order}" if least < self.order else self.order
        sizes = [len(clique) for _, clique, _ in self._cliques]
        cliques = tally(sizes)
        if sum(sizes) <= 12:
            names = ([TEXT.name(symbols.all_names[v]) for v in clique] for symbols, clique, _ in self._cliques)
            cliques = ", ".join("{" + ", ".join(own) + "}" for own in names)
        rows = [
            ["relaxation", f"order {orders}, {self._instance.sparsity}"],
            ["cliques", cliques],
            ["blocks", tally(self.block_sizes)],
            ["moments", f"{self.num_moments:,}"],
        ]
        if self._instance.is_small_side:
            rows.append(["solved for", f"{self._rows:,} rows, from the small side"])
        return rows
