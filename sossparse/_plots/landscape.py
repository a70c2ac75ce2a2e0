"""A problem in two variables."""

from math import tau
from typing import Any

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import to_float
from sossparse._api.problem import Problem
from sossparse._api.results import Result
from sossparse._plots.canvas import GREY, ORANGE, axes_for, label, legend_below
from sossparse._problem.grid import GridValuation
from sossparse._problem.translation import Translation
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System
from sossparse._support.display import decimal
from sossparse._support.errors import ModelError

# Points along each axis: about one for each pixel.
_GRID = 400


def landscape(subject: Problem | Result, ax: Any = None, *, window: Any = None) -> Any:
    """The objective on the feasible set, and the minimizers. `window` is ((left, right), (bottom, top))."""
    if not isinstance(subject, Problem | Result):
        raise ModelError("pass a Problem or a Result")
    statement = subject._statement if isinstance(subject, Problem) else subject._state.statement
    assert statement.translation is not None
    written = statement.translation.written
    if len(written.names) != 2:
        raise ModelError(f"only a problem in two variables can be drawn, and this one has {len(written.names)}")
    result = subject.solve() if isinstance(subject, Problem) else subject
    points = np.array([candidate.x[:2] for candidate in result._state.minimizers]).reshape(-1, 2)
    value = "" if result.value is None else f", value {decimal(result.value)}"
    ax = axes_for(ax, f"{statement.sense}imize: {result.status.value}{value}")
    window = window or _window(statement.translation, points)
    grid = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in window))
    values = GridValuation(written, list(grid), grid[0].shape)
    heights = np.nan_to_num(values.at(written.objective))
    slack = values.feasibility()
    # Levels by quantile, so that the shape near the minimum shows even if the objective grows fast.
    levels = np.unique(np.quantile(heights[slack >= 0] if (slack >= 0).any() else heights, np.linspace(0, 1, 15)))
    if len(levels) > 1:
        from matplotlib.colors import BoundaryNorm

        filled = ax.contourf(
            *grid, np.clip(heights, levels[0], levels[-1]), levels, cmap="Blues_r", norm=BoundaryNorm(levels, 230)
        )
        ax.figure.colorbar(filled, ax=ax, label="objective", format="%.3g")
    if slack.min() < 0:
        ax.contourf(*grid, slack, [slack.min(), 0], colors="#e4e4e4")
        ax.fill([], [], color="#e4e4e4", label="infeasible")
    curves = [(slack, GREY, 1.0, None)] + [(h, "black", 2.0, "equality") for h in values.equations()]
    for number, (curve, colour, width, name) in enumerate(curves):
        if (curve < 0).any() and (curve > 0).any():
            ax.contour(*grid, curve, [0], colors=colour, linewidths=width)
            ax.plot([], [], color=colour, linewidth=width, label=name if number == 1 else None)
    if len(points):
        name = f"global {statement.sense}imizer" if result.status == "optimal" else "best point found"
        ax.plot(*points.T, "*", color=ORANGE, markeredgecolor="white", markersize=16, label=name)
    ax.set(xlabel=label(statement.names[0]), ylabel=label(statement.names[1]))
    legend_below(ax)
    return ax.figure


def _window(translation: Translation, points: Array) -> list[tuple[float, float]]:
    """The interval of each axis: the variable's bounds, or where one is missing, a margin around the `points`."""
    system = System(translation.statement)
    propagate(system, impose=False)
    window = []
    for variable, values in enumerate(points.T):
        low, high = map(to_float, system.interval(variable))
        if variable in translation.turns:
            low = to_float(translation.turns[variable].start)
            high = low + tau
        known = [*values, *(end for end in (low, high) if np.isfinite(end))] or [0.0]
        reach = max(1.0, (max(known) - min(known)) / 2, abs(np.mean(known)) / 2)
        low = low if np.isfinite(low) else min(known) - reach
        high = high if np.isfinite(high) else max(known) + reach
        margin = 0.08 * (high - low) or 1.0
        window.append((low - margin, high + margin))
    return window
