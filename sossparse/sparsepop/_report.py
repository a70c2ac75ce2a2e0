"""`printSolution`."""

import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from sossparse._support.errors import ModelError
from sossparse._support.files import writing
from sossparse.sparsepop._parameters import NAMES_OF_2005

_REAL_PARAMETERS = ("eqTolerance", "multiCliquesFactor", "perturbation")


def printSolution(
    fileId: Any,
    printLevel: int | None,
    dataFileName: Any,
    param: Any,
    SDPobjValue: float | None,
    POP: Any,
    cpuTime: Any,
    SeDuMiInfo: Any,
    SDPinfo: Any,
) -> None:
    """The report on `sparsePOP`'s outputs. `fileId` is 1 (the screen), 2 (stderr), an open text file, or a path.

    `printLevel` 0 prints nothing, 1 all but the solution vector, and 2 (or None) everything.
    """
    level = 2 if printLevel is None else printLevel
    if not isinstance(level, int | np.integer) or level < 0:
        raise ModelError(f"printLevel must be 0, 1 or 2, not {printLevel!r}")
    # Each manual has its own labels, and its call fills in its own parameters.
    layout = _of_2005 if all(name in param for name in NAMES_OF_2005) and "mex" not in param else _of_2009
    lines = ["## Computational Results by sossparse.sparsepop ##"]
    lines += layout(dataFileName, param, SDPobjValue, POP, cpuTime, SeDuMiInfo, SDPinfo)
    lines += _vector(POP, "xVect") if level >= 2 else []
    if "exitflag" in POP:
        lines += ["## The refined solution ##", _field("exitflag", POP["exitflag"])]
        lines += [_field("iterations", POP["iterations"]), _field("elapsed time", f"{cpuTime['localMethod']:.2f}")]
        lines += ["# Approximate optimal value information:", *_values(SDPobjValue, POP, "POP.objValueL", "L")]
        lines += _vector(POP, "xVectL") if level >= 2 else []
    if len(POP.get("zeta", ())):
        lines.append("# Error bounds:")
    lines += [_field(f"POP.zeta({row})", f"{zeta:.3e}") for row, zeta in enumerate(POP.get("zeta", ()), 1)]
    text = "".join(line + "\n" for line in lines) if level else ""
    if isinstance(fileId, str | os.PathLike):
        with writing(fileId) as stream:
            stream.write(text)
    elif hasattr(fileId, "write"):
        fileId.write(text)
    elif fileId in (1, 2):
        (sys.stdout if fileId == 1 else sys.stderr).write(text)
    else:
        raise ModelError(f"fileId must be 1, 2, an open text file or a path, not {fileId!r}")


def _field(name: str, value: Any) -> str:
    return f"  {name:18} = {value}".rstrip()


def _vector(point: Any, name: str) -> list[str]:
    entries = [f"{number:6}:{value:+.12e}" for number, value in enumerate(point[name], 1)]
    rows = [" ".join(entries[start : start + 3]) for start in range(0, len(entries), 3)]
    return ["# Approximate optimal solution information:", f"  POP.{name} =", *rows] if rows else []


def _values(bound: Any, point: Any, label: str, suffix: str = "") -> Iterator[str]:
    if (value := point["objValue" + suffix]) is not None:
        yield _field(label, f"{value:+.12e}")
        yield _field("relative obj error", f"{abs(value - bound) / max(1.0, abs(value)):+.3e}")
        yield from (_field(f"POP.{key}{suffix}", f"{point[key + suffix]:+.3e}") for key in ("absError", "scaledError"))


def _sizes(sizes: Any, is_solved: bool, counts: dict[str, str], average: str) -> Iterator[str]:
    blocks = sizes["SDPblock"]
    yield "# SDP solved:" if is_solved else "# SDP to be solved:"
    yield _field("size of A", f"[{sizes['rowSizeA']}, {sizes['colSizeA']}]")
    yield from (_field(label, sizes[key]) for label, key in counts.items())
    yield _field("no of SDP blocks", len(blocks))
    yield _field("max size SDP block", max(blocks, default=0))
    yield _field(average, f"{sum(blocks) / max(1, len(blocks)):.2e}")


def _outcome(bound: float, point: Any, solver: Any, owner: str, label: str) -> Iterator[str]:
    yield from (_field(f"{owner}.{key}", solver[key]) for key in ("numerr", "pinf", "dinf"))
    yield "# Approximate optimal value information:"
    yield _field("SDPobjValue", f"{bound:+.12e}")
    yield from _values(bound, point, label)


def _of_2005(name: Any, param: Any, bound: Any, point: Any, times: Any, solver: Any, sizes: Any) -> Iterator[str]:
    """The lines of the report, in the layout of the manual of 2005."""
    yield from (f"# Problem File Name = {name}", "# parameters:")
    yield from (_field(key, f"{param[key]:.2e}" if key in _REAL_PARAMETERS else param[key]) for key in NAMES_OF_2005)
    counts = {"no nonzeros in A": "nonzeroInA", "no of LP variables": "noOfLPvariables"}
    yield from _sizes(sizes, bound is not None, counts, "ave.size SDP block")
    if bound is not None:
        yield "# SeDuMi information:"
        yield from _outcome(bound, point, solver, "SeDuMiInfo", "POPobjValue")
    yield "# cpu time:"
    yield from (_field(f"cpuTime.{key}", f"{times[key]:.2f}") for key in ("conversion", "SeDuMi", "total"))


def _of_2009(name: Any, param: Any, bound: Any, point: Any, times: Any, solver: Any, sizes: Any) -> Iterator[str]:
    """The lines of the report in the format of 2009."""
    yield from (f"# Problem File Name = {name}".rstrip(), "# parameters:")
    yield from (_field(key, param[key]) for key in ("relaxOrder", "sparseSW"))
    counts = {"no of nonzeros in A": "nonzeroInA"} | {f"no of {k} variables": f"noOf{k}variables" for k in ("LP", "FR")}
    yield from _sizes(sizes, bound is not None, counts, "ave size SDP block")
    if bound is not None:
        yield from ("# SDP solver information:", _field("SeDuMi.pars.eps", f"{param['SDPsolverEpsilon']:.2e}"))
        yield from _outcome(bound, point, solver, "SDPsolverInfo", "POP.objValue")
    yield "# elapsed time:"
    yield from (
        _field(f"elapsedTime.{key}", f"{times[key]:.2f}") for key in ("readData", "conversion", "SeDuMi", "total")
    )
