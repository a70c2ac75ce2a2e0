"""SparsePOP's parameters, and the options that they stand for."""

import math
import os
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from sossparse._problem.statement import Statement
from sossparse._support.errors import ModelError
from sossparse._support.options import Options, reject_unknown
from sossparse.sparsepop._struct import Struct, fields_of, is_empty

# SparsePOP takes a tolerance or a perturbation up to this for none.
_NEGLIGIBLE = 1e-10
# The default accuracy of its SDP solver stands for our default gap, which is this many times as large.
_GAP_PER_EPSILON = 10


class _Parameter(NamedTuple):
    """One of SparsePOP's parameters, and the `option` of ours that it stands for, if any.

    `translate` checks a value, and turns it into the option's.
    """

    default: Any
    translate: Callable[[Any], Any]
    option: str = ""


def _switch(*meanings: Any) -> Callable[[Any], Any]:
    def translate(value: Any) -> Any:
        if not isinstance(value, Real) or value not in range(len(meanings)):
            raise ModelError(f"this switch must be a whole number from 0 to {len(meanings) - 1}, not {value!r}")
        return meanings[int(float(value))]

    return translate


def _one_of(*names: str) -> Callable[[Any], Any]:
    return lambda value: reject_unknown([str(value).lower()] if value else [], names, "value")


def _file(value: Any) -> Any:
    return value or None


def _screen_or_file(value: Any) -> Any:
    return value if isinstance(value, str | os.PathLike) else _ON(value)


def _tolerance(value: Any) -> Any:
    return 0.0 if isinstance(value, float) and 0 <= value <= _NEGLIGIBLE else value


def _order(value: Any) -> Any:
    if not isinstance(value, int):
        raise ModelError(f"it must be a positive integer, not {value!r}")
    return value


def _number(value: Any) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ModelError(f"it must be a finite number, not {value!r}")
    return float(value)


def print_levels(value: Any) -> tuple[int, int]:
    """The levels of the report for the screen and for a file."""
    levels = [_switch(0, 1, 2)(level) for level in np.ravel(np.array(value, object)).tolist()]
    if len(levels) > 2:
        raise ModelError("it has one level for the screen, and one for a file")
    return levels[0], levels[-1]


_ON, _ON_IN_TWO_WAYS = _switch(False, True), _switch(False, True, True)
_OF_2005 = {
    "boundSW": _Parameter(1, _ON_IN_TWO_WAYS, "moment_bounds"),
    "complementaritySW": _Parameter(0, _ON, "complementarity"),
    "detailedInfFile": _Parameter(0, _file, "details_file"),
    "eqTolerance": _Parameter(0.0, _tolerance, "equality_tolerance"),
    "multiCliquesFactor": _Parameter(1, _number, "multi_cliques"),
    "perturbation": _Parameter(0.0, _tolerance, "perturbation"),
    "reduceMomentMatSW": _Parameter(1, _ON_IN_TWO_WAYS, "reduce_basis"),
    "relaxOrder": _Parameter(None, _order, "order"),
    "scalingSW": _Parameter(1, _ON, "scaling"),
    "sdpaDataFile": _Parameter("", _file, "sdpa_file"),
    "SeDuMiSW": _Parameter(1, _switch(True, False), "dry_run"),
    "SeDuMiOutFile": _Parameter(1, _screen_or_file, "solver_log"),
    "sparseSW": _Parameter(1, _switch("dense", "correlative", "correlative"), "sparsity"),
    "binarySW": _Parameter(1, _ON, "binary"),
    "SquareOneSW": _Parameter(1, _ON, "square_one"),
    "seed": _Parameter(0, lambda value: value, "seed"),
}
_OF_2009 = {name: parameter for name, parameter in _OF_2005.items() if not name.startswith("SeDuMi")} | {
    "detailedInfFile": _Parameter("", _file, "details_file"),
    "SDPsolver": _Parameter("sedumi", _one_of("sedumi", "sdpa", "sdpt3", "csdp", "sdpnal", "sdpnalplus")),
    "SDPsolverSW": _OF_2005["SeDuMiSW"],
    "SDPsolverOutFile": _OF_2005["SeDuMiOutFile"]._replace(default=0),
    "SDPsolverEpsilon": _Parameter(1e-7, lambda value: _GAP_PER_EPSILON * _number(value), "tol"),
    "POPsolver": _Parameter("", _one_of("active-set", "trust-region-reflective", "interior-point", "sqp", "lsqnonlin")),
    "printFileName": _Parameter(1, _screen_or_file),
    "printLevel": _Parameter((2, 2), print_levels),
    "errorBdIdx": _Parameter("", lambda value: value),
    "fValueUbd": _Parameter("", lambda value: value == "" or _number(value)),
    **dict.fromkeys(("symbolicMath", "mex", "reduceAMatSW", "elimFrSW"), _Parameter(1, _ON)),
    **dict.fromkeys(("reduceEqualitiesSW", "aggressiveSW"), _Parameter(0, _ON_IN_TWO_WAYS)),
}
NAMES_OF_2005 = tuple(_OF_2005)


def completed(param: Any, statement: Statement, is_of_2005: bool) -> tuple[Struct, Options]:
    """The parameters, with the defaults of that manual filled in, and the options. Either takes the other's names."""
    given = {} if is_empty(param) else fields_of(param, "param")
    own, other = (_OF_2005, _OF_2009) if is_of_2005 else (_OF_2009, _OF_2005)
    reject_unknown(given, [*(own | other)], "parameter")
    filled, options = Struct(), {}
    for name in [*own, *(name for name in given if name not in own)]:
        default, translate, option = own.get(name) or other[name]
        filled[name] = value = _plain(name, given.get(name, default), default, statement)
        try:
            meaning = translate(value)
            # Of two names for one option, the one that was changed counts.
            if option and (name in own or (name in given and (value != default or option == "solver_log"))):
                options[option] = meaning
                Options.parse({option: meaning})
        except ModelError as error:
            raise ModelError(f"param.{name}: {error}") from None
    return filled, Options.parse(options)


def _plain(name: str, value: Any, default: Any, statement: Statement) -> Any:
    """A parameter's value as a Python number or text. As in SparsePOP, too low an order is raised."""
    value = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if is_empty(value) or (isinstance(value, str) and value.isspace()):
        if name == "relaxOrder":
            return statement.least_order
        return 0 if name == "SeDuMiOutFile" else default
    if isinstance(value, float) and value.is_integer() and not isinstance(default, float):
        value = int(value)
    if name == "multiCliquesFactor" and isinstance(value, str) and value == "objPoly.dimVar":
        return len(statement.names)
    return max(value, statement.least_order) if name == "relaxOrder" and type(value) is int and value > 0 else value


def index_sets(value: Any, count: int) -> list[list[int]]:
    """`errorBdIdx` as sets of indices from 0. A list of numbers is one set."""
    if is_empty(value):
        return []
    items = np.asarray(value).tolist() if isinstance(value, np.ndarray | range) else value
    is_several = isinstance(items, list | tuple) and not all(isinstance(item, Real) for item in items)
    sets = []
    for item in items if is_several else [items]:
        numbers = np.ravel(np.array(sorted(item) if isinstance(item, set) else item, object)).tolist()
        numbers = list(range(1, count + 1)) if numbers in (["a"], ["A"]) else numbers
        if not numbers or not all(isinstance(number, Real) and number in range(1, count + 1) for number in numbers):
            raise ModelError(f"param.errorBdIdx: it must be 'a', indices from 1 to {count}, or a list of those")
        sets.append(sorted({int(number) - 1 for number in numbers}))
    return sets
