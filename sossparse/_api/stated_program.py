"""An SOS program as it is handed to the search: with its parameters put in, and its options checked."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sossparse._api.symbols import Symbols
from sossparse._programs.conditions import Program
from sossparse._programs.forms import Form
from sossparse._programs.goal import solve_program
from sossparse._programs.outcome import Outcome
from sossparse._sdp.bridges.other_solvers import require_solver
from sossparse._support.errors import ModelError
from sossparse._support.options import Options
from sossparse._support.run import Run

_NOT_FOR_PROGRAMS = {
    *("presolve", "moment_bounds", "equality_tolerance", "perturbation", "seed", "binary", "square_one"),
    *("complementarity", "details_file", "branching", "executor"),
}


class StatedProgram(NamedTuple):
    """A program with what the user calls its parts. There are `symbols` and a place for each condition."""

    program: Program
    unknowns: list[Any]
    parameters: dict[Any, Any]
    symbols: list[Symbols]
    # The conditions that have certificates, in the order of their indices.
    certified: list[int]
    places: list[str]

    def outcome(self, options: Options, check: bool, only: Form | None = None) -> Outcome:
        """Solves the program, with or without evidence, in the forms that the options allow or `only` in one."""
        if check not in (True, False):
            raise ModelError(f"check must be True or False, not {check!r}")
        require_solver(options.solver)
        with Run(options.time_limit, options.progress, options.solver_log) as run, np.errstate(all="ignore"):
            return solve_program(self.program, options, check, run, only)


def program_options(given: Mapping[str, Any]) -> Options:
    """The options of an SOS program. One that only a problem has is an error."""
    options = Options.parse(given)
    unused = sorted(given.keys() & _NOT_FOR_PROGRAMS) + (["order"] if isinstance(options.order, tuple) else [])
    if unused:
        raise ModelError(f"{unused[0]}={given[unused[0]]!r} does not apply to an SOS program")
    return options
