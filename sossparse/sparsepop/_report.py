"""`printSolution`."""

import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from sossparse._support.errors import ModelError
from sossparse._support.files import writing
from sossparse.sparsepop._parameters import NAMES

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
    lines = [*_setting(dataFileName, param, SDPinfo), *_outcome(SDPobjValue, POP, cpuTime, SeDuMiInfo)]
    if level >= 2 and len(POP["xVect"]):
        entries = [f"{number:6}:{value:+.12e}" for number, value in enumerate(POP["xVect"], 1)]
        lines += ["# Approximate optimal solution information:", "  POP.xVect ="]
        lines += [" ".join(entries[start : start + 3]) for start in range(0, len(entries), 3)]
    text = "".join(line + "\n" for line in lines) if level else ""
    if isinstance(fileId, str | os.PathLike):
        with writing(fileId) as stream:
            stream.write(text)
    elif hasattr(fileId, "write") or fileId in (1, 2):
        (sys.stdout if fileId == 1 else sys.stderr if fileId == 2 else fileId).write(text)
    else:
        raise ModelError(f"fileId must be 1, 2, an open text file or a path, not {fileId!r}")


def _field(name: str, value: Any) -> str:
    return f"  {name:18} = {value}".rstrip()


def _setting(name: Any, param: Any, sizes: Any) -> Iterator[str]:
    yield "## Computational Results by sossparse.sparsepop ##"
    yield f"# Problem File Name = {name}"
    yield "# parameters:"
    yield from (_field(key, f"{param[key]:.2e}" if key in _REAL_PARAMETERS else param[key]) for key in NAMES)
    blocks = sizes["SDPblock"]
    yield "# SDP solved:" if param["SeDuMiSW"] else "# SDP to be solved:"
    yield _field("size of A", f"[{sizes['rowSizeA']}, {sizes['colSizeA']}]")
    yield _field("no nonzeros in A", sizes["nonzeroInA"])
    yield _field("no of LP variables", sizes["noOfLPvariables"])
    yield _field("no of SDP blocks", len(blocks))
    yield _field("max size SDP block", max(blocks, default=0))
    yield _field("ave.size SDP block", f"{sum(blocks) / max(1, len(blocks)):.2e}")


def _outcome(bound: float | None, point: Any, times: Any, solver: Any) -> Iterator[str]:
    if bound is not None:
        yield "# SeDuMi information:"
        yield from (_field(f"SeDuMiInfo.{key}", solver[key]) for key in ("numerr", "pinf", "dinf"))
        yield "# Approximate optimal value information:"
        yield _field("SDPobjValue", f"{bound:+.12e}")
        if (value := point["objValue"]) is not None:
            yield _field("POPobjValue", f"{value:+.12e}")
            yield _field("relative obj error", f"{abs(value - bound) / max(1.0, abs(value)):+.3e}")
            yield from (_field(f"POP.{key}", f"{point[key]:+.3e}") for key in ("absError", "scaledError"))
    yield "# cpu time:"
    yield from (_field(f"cpuTime.{key}", f"{times[key]:.2f}") for key in ("conversion", "SeDuMi", "total"))
