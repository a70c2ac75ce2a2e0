"""The AMPL solver protocol, by which AMPL, Pyomo and JuMP call a solver: STUB.nl in, STUB.sol out.

Gay, "Hooking Your Solver to AMPL" (1997).
"""

import difflib
import math
import os
import shlex
import sys
from collections import deque
from collections.abc import Iterator
from typing import Any

from sossparse import __version__
from sossparse._cli.arguments import OPTIONS
from sossparse._formats.ampl.header import Header, open_nl
from sossparse._formats.ampl.solution import Solution, solution_text
from sossparse._support.errors import ModelError
from sossparse._support.files import read_bytes, writing
from sossparse._support.options import reject_unknown

_SWITCHES = {"1": True, "true": True, "yes": True, "on": True, "0": False, "false": False, "no": False, "off": False}
# What other solvers call our options.
_ALIASES = {
    **dict.fromkeys(
        ("timelimit", "timelim", "lim:time", "maxtime", "max_cpu_time", "max_wall_time", "reslim"), "time_limit"
    ),
    **dict.fromkeys(("mipgap", "mip:gap", "mip_rel_gap", "ratiogap", "optcr", "epsr"), "tol"),
    "limits/time": "time_limit",
    "limits/gap": "tol",
    "obj:no": "objno",
}
# An unknown key that is at least this much like one of ours is a slip of the pen. Any other is some other solver's.
_LIKENESS = 0.88
_FLAGS = {"jobs" if name == "executor" else name: kind for name, (kind, _, _) in OPTIONS.items()}
_FLAGS |= {"certificate": str, "outlev": int, "objno": int}
# Callers report all from 100 to 199 as optimal, so an open gap is a limit, whatever ended the search.
_SETTLED_CODES = {"optimal": 0, "infeasible": 200, "unbounded": 300}
# AMPL's codes for a limit, with a feasible point and without one.
_LIMIT_WITH_POINT, _LIMIT_WITHOUT_POINT = 400, 470


def solve_arguments(words: list[str]) -> list[str]:
    """`STUB -AMPL key=value ...` as arguments of `sossparse solve`. The command's options override the variable's."""
    stub, *given = [word for word in words if word not in ("-AMPL", "-s")] or [""]
    if not stub or stub.startswith("-"):
        raise ModelError("expected: sossparse STUB -AMPL [option=value ...]")
    text = os.environ.get("sossparse_options", "")  # noqa: SIM112
    # Pyomo repeats the command's options there, not always with the quotes that they need.
    is_repeated = text.replace('"', "") == " ".join(given).replace('"', "").replace("subsolver=", "solver=")
    lexer = shlex.shlex("" if is_repeated else text, posix=True)
    # A backslash belongs to a path on Windows.
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        settings = dict(_settings(list(lexer))) | dict(_settings(given))
    except ValueError as error:
        raise ModelError(f"in the options: {error}") from None
    return ["solve", stub if stub.endswith(".nl") else stub + ".nl", *(f for s in settings.items() for f in _flag(*s))]


def _settings(words: list[str]) -> Iterator[tuple[str, str]]:
    """The pairs of our options and their values. Each is written `key=value`, `key = value` or `key value`."""
    left = deque(words)
    while left:
        given, _, value = left.popleft().partition("=")
        key = _ALIASES.get(given.lower(), given.lower().replace("-", "_"))
        if key not in _FLAGS and not difflib.get_close_matches(key, _FLAGS, 1, _LIKENESS):
            _skip_foreign(given, value, left)
            continue
        reject_unknown([key], _FLAGS)
        while not value and left:
            value = left.popleft().removeprefix("=")
        if not value:
            raise ModelError(f"{key} has no value")
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        yield key, value[1:-1] if is_quoted else value


def _skip_foreign(name: str, value: str, left: deque[str]) -> None:
    """Warns of another solver's option, and takes its value, if it has one, from the words that are left."""
    while not value and left and not _starts_a_setting(left[0]):
        value = left.popleft().removeprefix("=")
    # `wantsol` asks for the .sol file, which is always written.
    if name.lower() != "wantsol":
        print(f"sossparse: warning: the option {name} is not one of ours, and has no effect", file=sys.stderr)


def _starts_a_setting(word: str) -> bool:
    return "=" in word[1:] or word.lower() in _FLAGS or word.lower() in _ALIASES


def _flag(key: str, value: str) -> list[str]:
    """The command-line flags that stand for one of AMPL's options, key=value."""
    name = key.replace("_", "-")
    if key == "outlev":
        if not value.isdecimal():
            raise ModelError(f"outlev must be 0, 1 or 2, not {value!r}")
        return ["-v"] * min(2, int(value))
    if _FLAGS[key] is not None:
        return [f"--{name}={value}"]
    if value.lower() not in _SWITCHES:
        raise ModelError(f"{key} must be 0 or 1, not {value!r}")
    return [f"--{name}" if _SWITCHES[value.lower()] else f"--no-{name}"]


def solution_path(problem_path: str) -> str:
    return problem_path.removesuffix(".nl") + ".sol"


def write_solution(problem_path: str, result: Any, objno: int | None, remark: str = "") -> str:
    """Writes STUB.sol, and returns its message, whose first line has the status, the value and the bound."""
    header = open_nl(read_bytes(problem_path), problem_path)[0]
    minimizers = result._state.minimizers
    code = _SETTLED_CODES.get(result.status, _LIMIT_WITH_POINT if minimizers else _LIMIT_WITHOUT_POINT)
    figures = [f"sossparse {__version__}: {result.status}"]
    if minimizers:
        figures.append(f"objective {result.value!r}")
    figures.append(f"{'lower' if result._state.statement.sign > 0 else 'upper'} bound {result.bound!r}")
    message = "\n".join([", ".join(figures), result.message, remark]).strip()
    point = minimizers[0].x[: header.variables] if minimizers else []
    solution = Solution(
        message, _duals(header, result), point, 0 if objno is None else objno - 1, code, *_bound_duals(result)
    )
    with writing(solution_path(problem_path)) as stream:
        stream.write(solution_text(header, solution))
    return message


def _bound_duals(result: Any) -> Iterator[dict[int, float]]:
    """The duals of the lower and of the upper bounds, by variable. Zeros are left out, and all are if one is nan."""
    sides: tuple[dict[int, float], ...] = result._duals[1:] if result._duals else ({}, {})
    has_all = not any(math.isnan(dual) for side in sides for dual in side.values())
    return ({variable: dual for variable, dual in side.items() if dual and has_all} for side in sides)


def _duals(header: Header, result: Any) -> list[float]:
    """The duals for a .sol file, each the rate at which the objective changes with the right side.

    The file has a number for every row or for none, so a complementarity constraint gets 0.
    """
    if result.duals is None:
        return []
    given = result._state.users_problem.given[: header.constraints]
    duals = [0.0 if constraint.signs is None else dual for constraint, dual in zip(given, result.duals)]
    return [] if any(map(math.isnan, duals)) else duals
