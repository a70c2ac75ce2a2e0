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
        # Convex terms have further unknowns, which lie above or below them.
        names = [unknown.name for unknown in self._stated.unknowns]
        names += [f"t_{number}" for number in range(1, 1 + joint.program.count - len(names))]
        return Textbook(identities, joint.program.gains, joint.sign, joint.offset, names, is_relaxation=False)

    def solve(self, *, check: bool = True, **options: Any) -> Any:
        """Solves the program in this form alone."""
        program_options(options)
        parsed = self._options(options)
        outcome = self._stated.outcome(parsed, check, list(self._instance.formulations))
        return self._result(SOSResult(self._stated, outcome, parsed))

    def read_sdpa_solution(self, path: PathLike) -> Any:
        """The result that an SDPA or CSDP solution of `write_sdpa`'s file gives, checked like any other."""
        joint, options = self._instance, self._options({})
        form = CheckedForm(joint.program, joint.formulations, options, Run())
        with np.errstate(all="ignore"):
            form.examine(joint, read_answer(joint, path))
        return self._result(SOSResult(self._stated, self._stated.judged(form.outcome, options.tol), options))

    def _result(self, result: SOSResult) -> Any:
        return result
