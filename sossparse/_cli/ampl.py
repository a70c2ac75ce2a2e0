"""The AMPL solver protocol, by which AMPL, Pyomo and JuMP call a solver: STUB.nl in, STUB.sol out.

Gay, "Hooking Your Solver to AMPL" (1997).
"""

import os
import shlex
from collections.abc import Iterator
from typing import Any

from sossparse import __version__
from sossparse._cli.arguments import OPTIONS
from sossparse._formats.ampl.lines import Lines, read_header
from sossparse._support.errors import ModelError
from sossparse._support.files import read_text, writing
from sossparse._support.options import reject_unknown

_SWITCHES = {"1": True, "true": True, "yes": True, "on": True, "0": False, "false": False, "no": False, "off": False}
# What other solvers call these, and callers send without being asked.
_ALIASES = {"timelimit": "time_limit", "timelim": "time_limit"}
_WITHOUT_EFFECT = ("wantsol",)
_FLAGS = {"jobs" if name == "executor" else name: kind for name, (kind, _, _) in OPTIONS.items()}
_FLAGS |= {"certificate": str, "outlev": int}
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
    lexer = shlex.shlex("" if text.replace('"', "") == " ".join(given) else text, posix=True)
    # A backslash belongs to a path on Windows.
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        settings = dict(_settings(list(lexer))) | dict(_settings(given))
    except ValueError as error:
        raise ModelError(f"in the options: {error}") from None
    return ["solve", stub if stub.endswith(".nl") else stub + ".nl", *(f for s in settings.items() for f in _flag(*s))]


def _settings(words: list[str]) -> Iterator[tuple[str, str]]:
    """Each is `key=value`, `key = value` or `key value`."""
    rest = iter(words)
    for word in rest:
        key, _, value = word.partition("=")
        key = _ALIASES.get(key.lower(), key.lower().replace("-", "_"))
        reject_unknown([key], [*_FLAGS, *_WITHOUT_EFFECT])
        value = value or next(rest, "").removeprefix("=") or next(rest, "")
        if not value:
            raise ModelError(f"{key} has no value")
        yield key, value


def _flag(key: str, value: str) -> list[str]:
    name = key.replace("_", "-")
    if key in _WITHOUT_EFFECT:
        return []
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


def write_solution(problem_path: str, result: Any, remark: str = "") -> str:
    """Returns the message. There are no dual values: a global optimum need not have any."""
    header, minimizers = read_header(Lines(read_text(problem_path))), result._state.minimizers
    point = minimizers[0].x[: header.variables] if minimizers else []
    code = _SETTLED_CODES.get(result.status, _LIMIT_WITH_POINT if minimizers else _LIMIT_WITHOUT_POINT)
    figures = [f"objective {result.value!r}"] * bool(minimizers) + [f"bound {result.bound!r}"] * (
        code not in (200, 300)
    )
    message = "\n".join([", ".join([f"sossparse {__version__}: {result.status}", *figures]), result.message, remark])
    count, *options = header.options or ["0"]
    # A second option of 3 announces a tolerance, which comes last and counts as two.
    tolerance = options[int(count) :][:1] if options[1:2] == ["3"] else []
    options = options[: int(count)]
    lines = [message.strip(), "", "Options", len(options) + 2 * len(tolerance), *options]
    lines += [header.constraints, 0, header.variables, len(point), *tolerance, *map(repr, point), f"objno 0 {code}"]
    with writing(solution_path(problem_path)) as stream:
        stream.writelines(f"{line}\n" for line in lines)
    return message.strip()
