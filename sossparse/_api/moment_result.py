"""The result of a `MomentProgram`, read from that of its dual SOS program."""

import math
from typing import Any, NamedTuple

import sympy as sp

from sossparse._api.exact_certificate import ExactCertificate
from sossparse._api.measures import Measure, MeasureIntegral
from sossparse._api.sos_program import SOSProgram
from sossparse._api.sos_relaxation import SOSRelaxation
from sossparse._api.sos_result import SOSResult
from sossparse._formats.symbolic.objects import as_sympy, shown
from sossparse._programs.atoms import atoms_of_condition
from sossparse._search.status import Status, StopReason
from sossparse._support.display import Rows, Summarized, counted, decimal
from sossparse._support.errors import CertificationError, ModelError

# A ray of the SOS program refutes the measures. If that program has no solution, the relaxation is unbounded.
_STATUSES = {Status.UNBOUNDED: Status.INFEASIBLE, Status.INFEASIBLE: Status.NO_BOUND}
_MESSAGES = {
    Status.OPTIMAL: "The bound holds, and is the best of this relaxation. A higher order may improve it.",
    Status.BOUND_ONLY: "The bound holds. This relaxation may have a better one.",
    Status.INFEASIBLE: "No measures meet the constraints.",
    Status.NO_BOUND: "This relaxation gives no bound; try a higher order, or bound the supports and the masses.",
    Status.UNCHECKED: "The solver's bound was not checked. certify() tries to prove it.",
}
# The digits of a bound that stands for an irrational one.
_DIGITS = 30


class Dualization(NamedTuple):
    """The SOS program with a constraint for each measure, and its objective. `sign` is 1 if the user's is minimized."""

    program: SOSProgram
    measures: list[Measure]
    bound: Any
    sign: int


class MomentCertificate(Summarized):
    """An exact bound on a moment program.

    `multipliers` has a rational number for each constraint. The objective's integrand less those multiples of the
    constraints' is nonnegative on each support, and `certificates` proves that, measure by measure.
    """

    def __init__(self, dualization: Dualization, exact: SOSResult) -> None:
        self.multipliers = list((exact.values or {}).values())
        self.certificates: list[ExactCertificate] = exact.certificates
        self._sign, value = dualization.sign, exact[dualization.bound]
        step = sp.Rational(1, 10**_DIGITS)
        self.bound = value if value.is_Rational else self._sign * step * sp.floor(self._sign * value / step)

    def verify(self) -> bool:
        """Checks each certificate. Returns True, or raises `CertificationError`."""
        return all(certificate.verify() for certificate in self.certificates)

    def _summary(self) -> Rows:
        side = "lower" if self._sign > 0 else "upper"
        proof = f"exact, with {counted(len(self.certificates), 'certificate')}"
        return [[f"{side} bound", f"about {decimal(float(self.bound))}"], ["proof", proof]]


class MomentResult(Summarized):
    """The answer to a moment program. `result[expression]` puts the relaxation's moments into the integrals."""

    def __init__(self, dualization: Dualization, dual: SOSResult) -> None:
        self._dualization, self._dual = dualization, dual
        self._places = {measure._symbol: place for place, measure in enumerate(dualization.measures)}

    @property
    def status(self) -> Status:
        """What is known. As for an SOS program, "optimal" is about the relaxation of this order and sparsity."""
        return _STATUSES.get(self._dual.status, self._dual.status)

    @property
    def stop_reason(self) -> StopReason:
        """Why the search ended."""
        return self._dual.stop_reason

    @property
    def message(self) -> str:
        """What is known and what to try next, in words."""
        return _MESSAGES[self.status]

    @property
    def bound(self) -> float:
        """A checked bound on the objective of all measures that meet the constraints: a lower one when minimizing."""
        return self._dual.bound

    @property
    def value(self) -> float | None:
        """The relaxation's value as the solver found it, whether or not that was checked."""
        return None if self.status is Status.INFEASIBLE else self._dual.value

    def __getitem__(self, expression: Any) -> Any:
        if isinstance(expression, sp.MatrixBase):
            return expression.applyfunc(self.__getitem__)
        expression = as_sympy(expression)
        moments = {
            integral: sp.Float(self._dual.moment(self._place_of(integral.args[0]), integral.args[1]))
            for integral in expression.atoms(MeasureIntegral)
        }
        result = expression.xreplace(moments)
        return float(result) if result.is_number else result

    def atoms(self, measure: Measure) -> list[tuple[float, dict[Any, float]]] | None:
        """The measure as a list of (weight, point), or None if its moments are not those of a few points.

        The atoms lie in the support and give every integral of the program, to about four digits. That is not proved.
        """
        if not isinstance(measure, Measure):
            raise ModelError(f"{shown(measure)} is not a measure")
        if self.value is None:
            return None
        solution, piece, symbols = self._dual._solved_condition(self._place_of(measure._symbol))
        found = atoms_of_condition(solution, piece) if set(measure.variables) <= set(symbols.everything) else None
        if found is None:
            return None
        points = [dict(zip(symbols.everything, point)) for _, point in found]
        return [(weight, {v: point[v] for v in measure.variables}) for (weight, _), point in zip(found, points)]

    def certify(self) -> MomentCertificate:
        """The bound as a rational number, with its exact proof; or else `CertificationError`."""
        if self.value is None:
            raise CertificationError(f"there is no finite bound to certify. {self.message}")
        return MomentCertificate(self._dualization, self._dual.certify())

    def _place_of(self, symbol: Any) -> int:
        if symbol not in self._places:
            raise ModelError(f"{symbol.name} is not a measure of the program that was solved")
        if self.status is Status.INFEASIBLE:
            raise ModelError("no measures meet the constraints, so there are no moments")
        return self._places[symbol]

    def _summary(self) -> Rows:
        side = "lower" if self._dualization.sign > 0 else "upper"
        bound = [[f"{side} bound", decimal(self.bound)]] if math.isfinite(self.bound) else []
        return [["status", self.status.value], *bound, ["note", self.message]]


class MomentRelaxation(SOSRelaxation):
    """The SDP of a moment program at one order and sparsity. Made by `MomentProgram.relax`."""

    def __init__(self, dualization: Dualization, dual: SOSRelaxation) -> None:
        super().__init__(dual._stated, dual._instance, dual._shaping)
        self._dualization = dualization

    def _result(self, result: SOSResult) -> Any:
        return MomentResult(self._dualization, result)
