"""SparsePOP's parameters, and the options that they stand for."""

from typing import Any

import numpy as np

from sossparse._support.errors import ModelError
from sossparse._support.options import Options, reject_unknown
from sossparse.sparsepop._struct import Struct, fields_of, is_empty

# name: (default, option)
_PARAMETERS: dict[str, tuple[Any, str]] = {
    "boundSW": (1, "moment_bounds"),
    "complementaritySW": (0, "complementarity"),
    "detailedInfFile": (0, "details_file"),
    "eqTolerance": (0.0, "equality_tolerance"),
    "multiCliquesFactor": (1, "multi_cliques"),
    "perturbation": (0.0, "perturbation"),
    "reduceMomentMatSW": (1, "reduce_basis"),
    "relaxOrder": (None, "order"),
    "scalingSW": (1, "scaling"),
    "sdpaDataFile": ("", "sdpa_file"),
    "SeDuMiSW": (1, "dry_run"),
    "SeDuMiOutFile": (1, "solver_log"),
    "sparseSW": (1, "sparsity"),
    "binarySW": (1, "binary"),
    "SquareOneSW": (1, "square_one"),
    "seed": (0, "seed"),
}
NAMES = tuple(_PARAMETERS)
_NEGLIGIBLE = 1e-10


def completed(param: Any, least_order: int) -> tuple[Struct, Options]:
    """All parameters with their defaults filled in, and the options. As in SparsePOP, too low an order is raised."""
    given = {} if is_empty(param) else fields_of(param, "param")
    reject_unknown(given, NAMES, "parameter")
    filled, options = Struct(), {}
    for name, (default, option) in _PARAMETERS.items():
        value = given.get(name, default)
        value = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
        if is_empty(value):
            value = 0 if name == "SeDuMiOutFile" else least_order if name == "relaxOrder" else default
        if isinstance(value, float) and value.is_integer() and not isinstance(default, float):
            value = int(value)
        if name == "relaxOrder" and type(value) is int and value > 0:
            value = max(value, least_order)
        try:
            filled[name], options[option] = value, _translated(name, value)
            Options.parse({option: options[option]})
        except ModelError as error:
            raise ModelError(f"param.{name}: {error}") from None
    return filled, Options.parse(options)


def _translated(name: str, value: Any) -> Any:
    if name.endswith("SW"):
        if value not in (0, 1):
            raise ModelError(f"a switch must be 0 or 1, not {value!r}")
        return ("dense", "correlative")[value] if name == "sparseSW" else bool(value) != (name == "SeDuMiSW")
    if name == "SeDuMiOutFile":
        return bool(value) if value in (0, 1) else value
    if name.endswith("File"):
        return value or None
    if name in ("eqTolerance", "perturbation") and isinstance(value, float) and 0 <= value <= _NEGLIGIBLE:
        return 0.0
    if name == "relaxOrder" and not isinstance(value, int):
        raise ModelError(f"it must be a positive integer, not {value!r}")
    return value
