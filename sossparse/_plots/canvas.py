"""What all plots share."""

import io
from functools import cache
from typing import Any

from sossparse._problem.notation import TEXT
from sossparse._support.errors import SosSparseError

BLUE, ORANGE, GREY = "#1f6fb2", "#d9640b", "#555555"


@cache
def _figure_class() -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise SosSparseError('plots need Matplotlib; install the extra "plot", or: pip install matplotlib') from None

    class ShownFigure(Figure):
        """Made without pyplot and its global state, so it shows itself in a notebook."""

        def _repr_png_(self) -> bytes:
            self.savefig(buffer := io.BytesIO(), format="png")
            return buffer.getvalue()

    return ShownFigure


def axes_for(ax: Any, title: str, size: tuple[float, float] = (6.4, 5.2)) -> Any:
    if ax is None:
        ax = _figure_class()(figsize=size, layout="constrained").add_subplot()
    ax.set_title(title, fontsize=11)
    return ax


def legend_below(ax: Any, handles: list[Any] | None = None) -> None:
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if handles:
        ax.legend(
            handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.11 if ax.axison else 0), ncols=3, frameon=False
        )


def label(name: str) -> str:
    """A name as plain text, never as mathematics."""
    return TEXT.name(name)[:24].replace("$", r"\$")
