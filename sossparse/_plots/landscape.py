"""A problem in two variables."""

from math import prod
from typing import Any

import numpy as np

from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.tables import Array
from sossparse._api.problem import Problem
from sossparse._api.results import Result
from sossparse._plots.canvas import GREY, ORANGE, axes_for, label, legend_below
from sossparse._problem.statement import Statement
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
    statement = statement.precise
    if len(statement.own_names) != 2:
        raise ModelError(f"only a problem in two variables can be drawn, and this one has {len(statement.own_names)}")
    if any(definition.kind == "case" for definition in statement.defined.values()):
        raise ModelError("a problem with Or cannot be drawn; draw each alternative on its own")
    result = subject.solve() if isinstance(subject, Problem) else subject
    points = np.array([candidate.x[:2] for candidate in result._state.minimizers]).reshape(-1, 2)
    value = "" if result.value is None else f", value {decimal(result.value)}"
    ax = axes_for(ax, f"{statement.sense}imize: {result.status.value}{value}")
    grid = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in window or _window(System(statement), points)))
    terms, statement = _with_terms(list(grid), statement), statement.as_stated
    is_defined = np.isfinite(terms).all(axis=0)
    terms = list(np.where(is_defined, terms, 0.0))
    heights, shares = (
        _on(terms, statement.objective),
        (fact.scaled(1 / (fact.largest or 1)) for fact in statement.facts),
    )
    slack = np.min([np.where(is_defined, 1.0, -1.0), *(_on(terms, fact) for fact in shares)], 0)
    for matrix in statement.matrices:
        stacked = np.array([[_on(terms, entry) for entry in row] for row in matrix]).transpose(2, 3, 0, 1)
        slack = np.minimum(slack, np.linalg.eigvalsh(stacked)[..., 0])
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
    curves = [(slack, GREY, 1.0, None)] + [(_on(terms, h), "black", 2.0, "equality") for h in statement.equalities]
    for number, (values, colour, width, name) in enumerate(curves):
        if values.min() < 0 < values.max():
            ax.contour(*grid, values, [0], colors=colour, linewidths=width)
            ax.plot([], [], color=colour, linewidth=width, label=name if number == 1 else None)
    if len(points):
        name = f"global {statement.sense}imizer" if result.status == "optimal" else "best point found"
        ax.plot(*points.T, "*", color=ORANGE, markeredgecolor="white", markersize=16, label=name)
    ax.set(xlabel=label(statement.names[0]), ylabel=label(statement.names[1]))
    legend_below(ax)
    return ax.figure


def _on(grid: Any, polynomial: Polynomial) -> Array:
    total = np.zeros_like(grid[0])
    for monomial, value in polynomial.items():
        total += to_float(value) * prod(grid[variable] for variable in monomial)
    return np.asarray(total)


def _with_terms(grid: list[Array], statement: Statement) -> list[Array]:
    """The values of all further variables too, which are not finite where a term is undefined."""
    with np.errstate(all="ignore"):
        for kind, arguments, degree in statement.defined.values():
            parts = [_on(grid, argument) for argument in arguments]
            if kind in ("quotient", "root"):
                grid.append(parts[0] / parts[1] if kind == "quotient" else parts[0] ** (1 / degree))
            else:
                grid.append(np.max(parts, axis=0) if kind == "max" else getattr(np, kind)(parts[0]))
    return grid


def _window(system: System, points: Array) -> list[tuple[float, float]]:
    propagate(system, impose=False)
    window = []
    for variable, values in enumerate(points.T):
        low, high = map(to_float, system.interval(variable))
        known = [*values, *(end for end in (low, high) if np.isfinite(end))] or [0.0]
        reach = max(1.0, (max(known) - min(known)) / 2, abs(np.mean(known)) / 2)
        low, high = low if np.isfinite(low) else min(known) - reach, high if np.isfinite(high) else max(known) + reach
        margin = 0.08 * (high - low) or 1.0
        window.append((low - margin, high + margin))
    return window
