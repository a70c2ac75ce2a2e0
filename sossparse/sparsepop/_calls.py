"""`sparsePOP` in the calling conventions of both manuals."""

import inspect
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sossparse._formats.detect import read_file
from sossparse._problem.translation import Translation
from sossparse._support.errors import ModelError
from sossparse.sparsepop._data import listed, loadMat, problem_of
from sossparse.sparsepop._examples import called_example
from sossparse.sparsepop._parameters import print_levels
from sossparse.sparsepop._polynomials import FIELDS
from sossparse.sparsepop._report import printSolution
from sossparse.sparsepop._solve import Outputs, solve
from sossparse.sparsepop._struct import fields_of


def sparsePOP(*arguments: Any, **named: Any) -> Outputs:
    """Returns param, SDPobjValue, POP, elapsedTime, SDPsolverInfo, SDPinfo. It is called in one of three ways:

        sparsePOP(fileName, param=None)
        sparsePOP(objPoly, ineqPolySys=(), lbd=None, ubd=None, param=None)
        sparsePOP(param, objPoly, ineqPolySys=(), lbd=None, ubd=None)      as in 2005, which prints no report

    SDPobjValue is a checked lower bound of the problem as given: -inf if there is none, inf if no point is feasible,
    and None if `param.SDPsolverSW` is 0.
    """
    first = arguments[0] if arguments else None
    call: Callable[..., Outputs] = _as_in_2005
    if "fileName" in named or (isinstance(first, str | os.PathLike) and first):
        call = _from_file
    elif _is_polynomial(first) if arguments else "param" not in named:
        call = _from_structs
    try:
        inspect.signature(call).bind(*arguments, **named)
    except TypeError as error:
        raise TypeError(
            f"sparsePOP takes (fileName, param) or (objPoly, ineqPolySys, lbd, ubd, param): {error}"
        ) from None
    return call(*arguments, **named)


def SDPrelaxation(param: Any, objPoly: Any, ineqPolySys: Any = (), lbd: Any = None, ubd: Any = None) -> Outputs:
    """Solves the relaxation as `sparsePOP` does with the defaults of 2009, but prints no report."""
    return solve(Translation(problem_of(objPoly, ineqPolySys, lbd, ubd)), param, False, time.process_time())


def _is_polynomial(value: Any) -> bool:
    try:
        return any(name in FIELDS for item in listed(value)[:1] for name in fields_of(item, "objPoly"))
    except ModelError:
        return False


def _as_in_2005(param: Any, objPoly: Any, ineqPolySys: Any = (), lbd: Any = None, ubd: Any = None) -> Outputs:
    start = time.process_time()
    return _reported("", solve(Translation(problem_of(objPoly, ineqPolySys, lbd, ubd)), param, True, start))


def _from_structs(objPoly: Any, ineqPolySys: Any = (), lbd: Any = None, ubd: Any = None, param: Any = None) -> Outputs:
    start = time.process_time()
    return _reported("", solve(Translation(problem_of(objPoly, ineqPolySys, lbd, ubd)), param, False, start))


def _from_file(fileName: Any, param: Any = None) -> Outputs:
    start = time.process_time()
    return _reported(os.fspath(fileName), solve(_problem_in(os.fspath(fileName)), param, False, start))


def _problem_in(name: str) -> Translation:
    if Path(name).suffix.lower() == ".mat":
        return Translation(problem_of(*loadMat(name)))
    example = called_example(name)
    return Translation(example) if example else read_file(name)


def _reported(name: str, outputs: Outputs) -> Outputs:
    """Prints the report, and returns the outputs.

    A file is added to, as SparsePOP does, so that several runs can share one.
    """
    param = outputs[0]
    if target := param.get("printFileName", 0):
        on_screen, in_file = print_levels(param.get("printLevel", 2))
        printSolution(1, on_screen, name, *outputs)
        if target != 1 and in_file:
            with open(target, "a", encoding="utf-8") as stream:
                printSolution(stream, in_file, name, *outputs)
    return outputs
