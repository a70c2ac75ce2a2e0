"""A proved region of attraction or a barrier, over the phase portrait."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from sossparse._algebra.monomial_arrays import Array
from sossparse._plots.canvas import BLUE, ORANGE, axes_for, label, legend_below
from sossparse._support.errors import ModelError
from sossparse.control import Barrier, RegionOfAttraction
from sossparse.control._shapes import numeric

_GREEN, _STREAMS = "#2a8a4a", "#9a9a9a"
# Points along each axis, and the half-widths of the squares in which a window is sought.
_GRID, _HALF_WIDTHS = 300, np.geomspace(1e-4, 1e6, 41)
Window = list[tuple[float, float]]


def portrait(
    subject: RegionOfAttraction | Barrier, ax: Any = None, *, states: Any = None, at: Any = None, window: Any = None
) -> Any:
    """A region of attraction or a barrier over the flow, in the plane of two `states`, by default the first two.

    The other states have their values in `at`, or else those of the equilibrium, or 0. The arrows then show only the
    flow's two components in that plane. `window` is ((left, right), (bottom, top)).
    """
    if not isinstance(subject, RegionOfAttraction | Barrier):
        raise ModelError("pass the result of region_of_attraction or of barrier")
    plane = list(subject.flow)[:2] if states is None else list(states)
    if len(set(plane)) != 2 or not {*plane, *(at or ())} <= subject.flow.keys() or not isinstance(at or {}, Mapping):
        raise ModelError("a portrait needs two different states of the flow, and `at` may give values to the others")
    centre = {**dict.fromkeys(subject.flow, 0.0), **getattr(subject, "equilibrium", {}), **(at or {})}
    others = {state: sp.Float(float(value)) for state, value in centre.items() if state not in plane}

    def on(expression: Any) -> Callable[[Array], Array]:
        return numeric(plane, expression.xreplace(others))

    def inside(relations: list[Any]) -> Callable[[Array], Array]:
        """A function that is positive within a set. An equation has no inside."""
        sides = [on(-abs(own.lhs - own.rhs) if own.is_Equality else own.gts - own.lts) for own in relations]
        return lambda points: np.min([np.ones_like(points[0]), *(side(points) for side in sides)], axis=0)

    if isinstance(subject, RegionOfAttraction):
        title, sets = "proved region of attraction", [(on(subject.level - subject.lyapunov), BLUE, "attracted")]
    else:
        title = "barrier"
        sets = [(inside(subject.initial), _GREEN, "initial"), (inside(subject.unsafe), ORANGE, "unsafe")]
    middle = [float(centre[state]) for state in plane]
    held = ", ".join(f"{label(str(state))} = {float(value):.4g}" for state, value in list(others.items())[:3])
    with np.errstate(all="ignore"):
        domain = inside(subject.domain) if isinstance(subject, Barrier) and subject.domain else None
        window = window or _window([own for own, _, _ in sets] + ([domain] if domain else []), middle)
        ax = axes_for(ax, f"{title}, at {held}{', ...' if len(others) > 3 else ''}" if others else title)
        grid = np.array(np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in window)))
        rates = [np.ma.masked_invalid(on(subject.flow[state])(grid)) for state in plane]
        ax.streamplot(*grid, *rates, color=_STREAMS, linewidth=0.6, density=1.2, arrowsize=0.8)
        if domain:
            sets.append((lambda points: -domain(points), _STREAMS, "outside the domain"))
        for function, colour, name in sets:
            _shade(ax, grid, function(grid), colour, name)
        if isinstance(subject, Barrier):
            _outline(ax, grid, on(subject.function)(grid), BLUE)
            ax.plot([], [], color=BLUE, linewidth=2, label="barrier")
        else:
            ax.plot(*middle, "o", color="black", markersize=5, label="equilibrium")
    ax.set(xlabel=label(str(plane[0])), ylabel=label(str(plane[1])), xlim=window[0], ylim=window[1])
    legend_below(ax)
    return ax.figure


def _shade(ax: Any, grid: Array, values: Array, colour: str, name: str) -> None:
    if (values > 0).any():
        ax.contourf(*grid, np.nan_to_num(values, nan=-1.0), [0, np.nanmax(values) + 1], colors=colour, alpha=0.3)
        ax.fill([], [], color=colour, alpha=0.3, label=name)
        _outline(ax, grid, values, colour)


def _outline(ax: Any, grid: Array, values: Array, colour: str) -> None:
    if (values < 0).any() and (values > 0).any():
        ax.contour(*grid, values, [0], colors=colour, linewidths=2)


def _window(sets: list[Callable[[Array], Array]], middle: list[float]) -> Window:
    """A rectangle around the sets. Of one without end, it holds the part that is nearest to the middle."""
    steps = np.array(np.meshgrid(*[np.linspace(-1, 1, 101)] * 2)).reshape(2, -1)
    clouds = [np.array(middle)[:, None] + width * steps for width in _HALF_WIDTHS]
    found = []
    for function in sets:
        parts = [cloud[:, function(cloud) > 0] for cloud in clouds]
        is_endless = parts[-1].size and abs(parts[-1]).max() > _HALF_WIDTHS[-2]
        found += [part for part in parts if part.size][: 1 if is_endless else None]
    points = np.hstack(found) if found else np.array(middle)[:, None]
    margins = np.where(np.ptp(points, axis=1) > 0, 0.3 * np.ptp(points, axis=1), 1.0)
    return list(zip((points.min(axis=1) - margins).tolist(), (points.max(axis=1) + margins).tolist()))
