"""Every option of `solve` and `relax`, validated in one place."""

import difflib
import math
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from sossparse._support.errors import ModelError
from sossparse._support.files import PathLike

CHOICES = {
    "sparsity": ("auto", "dense", "correlative", "term", "correlative+term"),
    "form": ("moment", "sos"),
    "closure": ("chordal", "block", "sign"),
    "products": ("auto", "none", "bounds", "linear", "all"),
}
_SWITCHES = ("scaling", "reduce_basis", "complementarity", "binary", "square_one", "dry_run")
_OPTIONAL_SWITCHES = ("progress", "presolve", "moment_bounds", "branching", "symmetry")
_LEAST_INTEGER = {"sparse_order": 1, "max_iterations": 1, "seed": 0}
_NONNEGATIVE = ("equality_tolerance", "perturbation")
_OPTIONAL_NONNEGATIVE = ("time_limit", "multi_cliques", "budget")
# These act while a built relaxation is solved; all others shape the relaxation itself.
SOLVING = (
    *("form", "solver", "tol", "time_limit", "progress", "max_iterations", "perturbation", "seed"),
    *("dry_run", "solver_log", "details_file", "sdpa_file"),
)


@dataclass(frozen=True)
class Options:
    """docs/options.md describes each field."""

    order: Any = "auto"
    sparsity: str = "auto"
    form: str = "moment"
    solver: str = "auto"
    tol: float = 1e-6
    time_limit: float | None = None
    progress: bool | None = None
    budget: float | None = None
    max_iterations: int = 200
    sparse_order: int = 1
    closure: str = "chordal"
    presolve: bool | None = None
    products: str = "auto"
    multi_cliques: float | None = None
    scaling: bool = True
    moment_bounds: bool | None = None
    equality_tolerance: float = 0.0
    perturbation: float = 0.0
    seed: int = 0
    reduce_basis: bool = True
    complementarity: bool = True
    binary: bool = True
    square_one: bool = True
    dry_run: bool = False
    solver_log: bool | PathLike = False
    details_file: PathLike | None = None
    sdpa_file: PathLike | None = None
    branching: bool | None = None
    executor: Any = None
    symmetry: bool | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any], base: "Options | None" = None) -> "Options":
        """The one way in for a user's values. What the package computes for itself is never validated as input."""
        reject_unknown(given, [field.name for field in fields(cls)])
        return replace(base or cls(), **{name: _checked(name, value) for name, value in given.items()})

    def __getstate__(self) -> dict[str, Any]:
        """Results and subtrees carry their options to other processes. An executor cannot go with them."""
        return vars(self) | {"executor": None}

    @property
    def explicit(self) -> bool:
        """Whether the options name one relaxation, leaving nothing to search."""
        return isinstance(self.order, tuple) or (
            self.order != "auto" and self.sparsity != "auto" and not self.branching
        )

    @property
    def is_automatic(self) -> bool:
        return self.order == self.sparsity == "auto"

    @property
    def branches(self) -> bool:
        return self.is_automatic if self.branching is None else self.branching


def reject_unknown(given: Iterable[Any], known: Collection[str], noun: str = "option") -> None:
    by_lowercase = {name.lower(): name for name in known}
    for name in given:
        if name not in by_lowercase.values():
            nearest = difflib.get_close_matches(str(name).lower(), by_lowercase, 1, 0.5)
            hint = f"did you mean {by_lowercase[nearest[0]]!r}?" if nearest else f"use {', '.join(known)}"
            raise ModelError(f"unknown {noun} {name!r}; {hint}")


def _is_integer(value: Any, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _checked(name: str, value: Any) -> Any:
    """The value of an option in its standard type. Raises ModelError, with what is wanted, if it is not valid."""

    def require(condition: bool, wanted: str) -> None:
        if not condition:
            raise ModelError(f"{name} must be {wanted}, not {value!r}")

    if value is None and name in (*_OPTIONAL_SWITCHES, *_OPTIONAL_NONNEGATIVE, "details_file", "sdpa_file", "executor"):
        return None
    if name == "order":
        if value is None or (isinstance(value, str) and value == "auto"):
            return "auto"
        orders = value if isinstance(value, list | tuple) and value else [value]
        require(all(_is_integer(order, 1) for order in orders), '"auto", a positive integer, or one for each clique')
        return tuple(map(int, value)) if orders is value else int(value)
    if name in CHOICES:
        require(isinstance(value, str) and value in CHOICES[name], "one of " + ", ".join(map(repr, CHOICES[name])))
    elif name in (*_SWITCHES, *_OPTIONAL_SWITCHES):
        require(value in (True, False), "True or False")
        return bool(value)
    elif name in _LEAST_INTEGER:
        require(_is_integer(value, _LEAST_INTEGER[name]), f"an integer of at least {_LEAST_INTEGER[name]}")
        return int(value)
    elif name in (*_NONNEGATIVE, *_OPTIONAL_NONNEGATIVE, "tol"):
        require(isinstance(value, Real) and not isinstance(value, bool) and float(value) >= 0, "a nonnegative number")
        require(name == "time_limit" or math.isfinite(value), "finite")
        require(name != "tol" or value > 0, "positive")
        return float(value)
    elif name == "executor":
        # A Dask client is not an executor itself, but has one.
        value = value.get_executor() if hasattr(value, "get_executor") else value
        require(hasattr(value, "submit"), "a concurrent.futures executor")
    elif name == "solver":
        require(isinstance(value, str), "the name of a solver")
        return value.lower()
    else:
        require(isinstance(value, str | os.PathLike) or (name == "solver_log" and isinstance(value, bool)), "a path")
    return value


def checked_digits(digits: Any) -> int | None:
    """The argument `digits` of `certify`. Past 30, they would be more than any solver has."""
    if digits is not None and (isinstance(digits, bool) or not isinstance(digits, Integral) or digits < 1):
        raise ModelError(f"digits must be a positive integer, not {digits!r}")
    return None if digits is None else min(int(digits), 30)
