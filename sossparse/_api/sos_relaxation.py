"""The SDP of an SOS program, built but not solved."""

from typing import Any

import numpy as np

from sossparse._api.built_sdp import BuiltSDP
from sossparse._api.sos_result import SOSResult
from sossparse._api.stated_program import StatedProgram, program_options
from sossparse._api.textbook.programs import Textbook, WrittenIdentity
from sossparse._programs.checking import CheckedForm
from sossparse._programs.joint import JointProgram
from sossparse._relaxation.views import read_answer
from sossparse._support.files import PathLike
from sossparse._support.options import Options
from sossparse._support.run import Run


class SOSRelaxation(BuiltSDP):
    """The SDP of an SOS program at one order and sparsity. Made by `SOSProgram.relax`.

    The optimal value of both PICOS programs, and of the file for SDPA, is that of the objective.
    """

    _instance: JointProgram

    def __init__(self, stated: StatedProgram, joint: JointProgram, options: Options) -> None:
        super().__init__(joint, stated.symbols, options)
        self._stated = stated

    def _textbook(self) -> Textbook:
        joint, ansatz = self._instance, self._instance.layout.ansatz
        identities = [
            WrittenIdentity(
                piece.condition.parts,
                piece.formulation,
                piece.scaling,
                [ansatz.blocks[k] for k in joint.blocks_of(piece)],
                [ansatz.multipliers[k] for k in joint.multipliers_of(piece)],
                symbols.all_names,
            )
            for piece, symbols in zip(joint.pieces, self._stated.symbols)
        ]
        # A quadratic objective has one more unknown, which lies above it.
        names = [*(unknown.name for unknown in self._stated.unknowns), "objective"][: joint.program.count]
        return Textbook(identities, joint.program.gains, joint.sign, joint.offset, names, is_relaxation=False)

    def solve(self, *, check: bool = True, **options: Any) -> SOSResult:
        """Solves the program in this form alone."""
        program_options(options)
        parsed = self._options(options)
        return SOSResult(self._stated, self._stated.outcome(parsed, check, list(self._instance.formulations)), parsed)

    def read_sdpa_solution(self, path: PathLike) -> SOSResult:
        """The result that an SDPA or CSDP solution of `write_sdpa`'s file gives, checked like any other."""
        joint, options = self._instance, self._options({})
        form = CheckedForm(joint.program, joint.formulations, options, Run())
        with np.errstate(all="ignore"):
            form.examine(joint, read_answer(joint, path))
        return SOSResult(self._stated, form.outcome, options)
