"""SDPA's sparse input format, and the solution files of SDPA and CSDP."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse as sparse

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.bridges.other_solvers import foreign_solution
from sossparse._sdp.cone import Cone
from sossparse._sdp.program import BlockProgram, Dual, Solution, Verdict
from sossparse._support.errors import ParseError

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def _addresses(cone: Cone) -> tuple[Array, Array, Array]:
    """Block, row and column of each entry, from 1, with the scalar blocks merged into one diagonal block."""
    block, row, column = cone.coordinates
    scalar = block < cone.scalars
    # All scalars together are the first block, which is diagonal.
    first_matrix = 2 if cone.scalars else 1
    number = np.where(scalar, 1, block - cone.scalars + first_matrix)
    return number, np.where(scalar, block, row) + 1, np.where(scalar, block, column) + 1


def sdpa_lines(program: BlockProgram, comments: Sequence[str]) -> Iterator[str]:
    """minimize c.x where sum(F_i x_i) - F_0 is positive semidefinite. `program` must have no equalities."""
    cone = program.cone
    sizes = ([-cone.scalars] if cone.scalars else []) + cone.sizes[cone.scalars :].tolist()
    yield from (f"* {comment}" for comment in comments)
    yield from (
        str(len(program.c)),
        str(len(sizes)),
        " ".join(map(str, sizes)),
        " ".join(map(repr, program.c.tolist())),
    )
    matrices = sparse.hstack([sparse.csr_array(-program.f0[:, None]), program.F], format="csr")
    entries = sparse.coo_array(sparse.csc_array(matrices[cone.lower]))
    block, row, column = (part[cone.lower][entries.row].tolist() for part in _addresses(cone))
    yield from map("{} {} {} {} {!r}".format, entries.col.tolist(), block, column, row, entries.data.tolist())


def parse_solution(text: str, program: BlockProgram, source: str) -> Solution:
    """The solution in an output file of SDPA or CSDP. It must have the sizes of `program`."""
    mismatch = ParseError(
        f"{source}: not a whole SDPA or CSDP solution of this relaxation, which has {len(program.c)} unknowns; "
        "read it with the relaxation that wrote the input, and let SDPA print xVec and yMat"
    )
    try:
        y, z = (_sdpa_output if "xVec" in text else _csdp_output)(text, program.cone)
    except (ValueError, KeyError, IndexError):
        raise mismatch from None
    if len(y) != len(program.c) or len(z) != program.cone.dimension or not z[-1]:
        raise mismatch
    solution = foreign_solution(program, Verdict.SOLVED, y, Dual(z, np.zeros(0)), "sdpa" if "xVec" in text else "csdp")
    solution.digits = (
        min(map(_digits, (text.split(name, 1)[1] for name in ("xVec", "yMat")))) if "xVec" in text else None
    )
    return solution


def _digits(section: str) -> int:
    """The number of digits that a section was printed with. SDPA uses one format for all, so its first number tells."""
    first = _NUMBER.search(section)
    return sum(map(str.isdigit, first[0].lower().partition("e")[0])) if first else 0


def _sdpa_output(text: str, cone: Cone) -> tuple[Array, Array]:
    sections = (re.split(r"[A-DF-Za-df-z]", text.split(name, 1)[1], maxsplit=1)[0] for name in ("xVec", "yMat"))
    y, z = (np.array(_NUMBER.findall(section), float) for section in sections)
    return y, z


def _csdp_output(text: str, cone: Cone) -> tuple[Array, Array]:
    first, *lines = text.strip().split("\n")
    place = {address: entry for entry, address in enumerate(zip(*(part.tolist() for part in _addresses(cone))))}
    z = np.zeros(cone.dimension)
    for matrix, block, row, column, value in (line.split() for line in lines if line.strip()):
        if matrix == "2":
            entry = place[int(block), int(row), int(column)]
            z[entry] = z[cone.transposed[entry]] = float(value)
    return np.array(first.split(), float), z
