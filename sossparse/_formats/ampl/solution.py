"""The .sol file in which a solver answers (Gay, "Hooking Your Solver to AMPL", 1997).

It is always text. The reader in AMPL's solver library takes that after a binary .nl file too.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sossparse._formats.ampl.header import Header

# Readers want at least three options. These are what AMPL writes by default.
_DEFAULT_OPTIONS = ["3", "1", "1", "0"]
_REAL_SUFFIX_OF_VARIABLES = 4


class Solution(NamedTuple):
    """What a .sol file says.

    `duals` and `point` may be empty. `objective` counts from 0, and `code` is AMPL's solve_result_num. The duals of
    the bounds are keyed by variable.
    """

    message: str
    duals: Sequence[float]
    point: Sequence[float]
    objective: int
    code: int
    lower_duals: Mapping[int, float]
    upper_duals: Mapping[int, float]


def solution_text(header: Header, solution: Solution) -> str:
    count, *given = header.options if len(header.options) > 3 else _DEFAULT_OPTIONS
    options = given[: int(count)]
    # A second option of 3 announces a tolerance, which comes last and counts as two.
    tolerance = given[int(count) :][:1] if options[1:2] == ["3"] else []
    sizes = [header.constraints, len(solution.duals), header.variables, len(solution.point)]
    lines = [solution.message, "", "Options", len(options) + 2 * len(tolerance), *options, *sizes, *tolerance]
    lines += [*map(repr, solution.duals), *map(repr, solution.point), f"objno {solution.objective} {solution.code}"]
    # The format has no place for the duals of bounds. JuMP and Pyomo read them from Ipopt's suffixes.
    for name, duals in (("ipopt_zL_out", solution.lower_duals), ("ipopt_zU_out", solution.upper_duals)):
        if duals:
            lines += [f"suffix {_REAL_SUFFIX_OF_VARIABLES} {len(duals)} {len(name) + 1} 0 0", name]
            lines += [f"{variable} {dual!r}" for variable, dual in duals.items()]
    return "".join(f"{line}\n" for line in lines)
