"""The bound against the order, or against time where the search branched."""

from math import isfinite
from typing import Any

from sossparse._api.results import Result
from sossparse._plots.canvas import BLUE, GREY, ORANGE, axes_for, legend_below
from sossparse._support.display import Table, counted, decimal
from sossparse._support.errors import ModelError


def bounds(subject: Result | Table, ax: Any = None) -> Any:
    """The best bound at each order, for each sparsity, of a `compare` table or of a result's attempts.

    For a result with more than one node: the bound and the value, as they closed over time.
    """
    if not isinstance(subject, Result | Table):
        raise ModelError("pass a Result, or the table that compare() returns")
    if isinstance(subject, Result) and (subject.nodes > 1 or not subject.attempts) and isfinite(subject.bound):
        return _over_time(subject, ax)
    rows = [row for row in (subject.attempts if isinstance(subject, Result) else subject) if row.bound is not None]
    rows = [row for row in rows if isfinite(row.bound)]
    if not rows:
        raise ModelError("there is nothing to draw: no relaxation gave a bound")
    ax = axes_for(ax, "Bound against relaxation order", (6.4, 4.4))
    tightest = min if isinstance(subject, Result) and subject._state.statement.sign < 0 else max
    for marker, sparsity in zip("os^D", dict.fromkeys(row.sparsity for row in rows)):
        mine = [row for row in rows if row.sparsity == sparsity]
        orders = sorted({row.order for row in mine})
        values = [tightest(row.bound for row in mine if row.order == order) for order in orders]
        ax.plot(orders, values, marker=marker, markersize=8, fillstyle="none", label=sparsity)
    if isinstance(subject, Result) and subject.value is not None:
        ax.axhline(
            subject.value, color=GREY, linestyle="--", linewidth=1, label=f"best point: {decimal(subject.value)}"
        )
    # Differences below the solver's accuracy are not magnified into a slope.
    low, high = ax.get_ylim()
    margin = max(0.0, 1e-4 * max(1.0, abs(high)) - (high - low) / 2)
    orders = sorted({row.order for row in rows})
    ax.set(xticks=orders, xlim=(orders[0] - 0.4, orders[-1] + 0.4), ylim=(low - margin, high + margin))
    ax.set(xlabel="order", ylabel="bound")
    ax.ticklabel_format(axis="y", useOffset=False)
    legend_below(ax)
    return ax.figure


def _over_time(result: Result, ax: Any) -> Any:
    """Draws the bound and the best value against the seconds of the search."""
    history, sign = result._state.history, result._state.statement.sign
    ax = axes_for(ax, f"Bound and value over time ({counted(result.nodes, 'node')})", (6.4, 4.4))
    end = result.seconds["total"]
    for field, last, colour in (("value", result.value, ORANGE), ("bound", result.bound, BLUE)):
        known = [(row.seconds, sign * getattr(row, field)) for row in history if isfinite(getattr(row, field))]
        if last is not None:
            ax.step(*zip(*known, (end, last)), where="post", color=colour, label=f"{field}: {decimal(last)}")
    # The first bounds can be orders of magnitude away, and would flatten all that follows.
    low, high = ax.get_ylim()
    reach = 3 * max(1.0, abs(result.bound), abs(result.value or 0.0))
    ax.set(xlabel="seconds", ylabel="objective", xlim=(0, None))
    ax.set_ylim(max(low, result.bound - reach), min(high, result.bound + reach))
    ax.ticklabel_format(axis="y", useOffset=False)
    legend_below(ax)
    return ax.figure
