"""`Relaxation` and `Result`, each of which leads to the other."""

import textwrap
from functools import cached_property
from typing import Any

import numpy as np

from sossparse._algebra.monomial_arrays import Array, to_monomials
from sossparse._algebra.numbers import INFINITY, ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.built_sdp import BuiltSDP
from sossparse._api.exact_certificate import ExactCertificate
from sossparse._api.float_certificate import FloatCertificate
from sossparse._api.messages import message_for
from sossparse._api.symbols import Symbols
from sossparse._api.textbook.programs import Textbook, WrittenIdentity
from sossparse._optimize.goal import solve_instance
from sossparse._points.duals import Duals, duals_at
from sossparse._points.judgement import worst_violation
from sossparse._problem.notation import TEXT
from sossparse._programs.conditions import KNOWN
from sossparse._proof.certify import certify
from sossparse._proof.numerical.identity import expansion, identity_of
from sossparse._reductions.system import System
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.views import read_answer, shown_moments
from sossparse._search.state import SearchState
from sossparse._search.status import Status, StopReason
from sossparse._support.display import Rows, Summarized, Table, abridged, counted, decimal, text_table
from sossparse._support.errors import CertificationError
from sossparse._support.files import PathLike
from sossparse._support.options import Options, checked_digits
from sossparse._support.run import Run, Stopped


class Relaxation(BuiltSDP):
    """One moment relaxation and its dual sum-of-squares program. Made by `Problem.relax`."""

    _instance: Instance

    def __init__(self, system: System, instance: Instance, symbols: Symbols) -> None:
        super().__init__(instance, [symbols], instance.formulation.options)
        self._system, self._symbols = system, symbols

    @property
    def monomials(self) -> tuple[Any, ...]:
        """What each entry of the moment program's `y` is the moment of: a product of scaled variables."""
        import sympy as sp

        from sossparse._formats.symbolic.to_sympy import monomial

        outward = self._instance.scaling.outward
        count = len(self._instance.scaling.scale)
        scaled = [self._symbols.expression(outward.of_monomial((variable,))) for variable in range(count)]
        return tuple(
            sp.S.One * monomial(indices, scaled)
            for indices in to_monomials(self._instance.layout.monomials[shown_moments(self._instance)])
        )

    def _textbook(self) -> Textbook:
        instance, ansatz = self._instance, self._instance.layout.ansatz
        parts = {KNOWN: instance.goal, 0: Polynomial.constant(-instance.sign)}
        identity = WrittenIdentity(
            parts, instance.formulation, instance.scaling, ansatz.blocks, ansatz.multipliers, self._symbols.all_names
        )
        return Textbook([identity], [instance.sign * ONE], instance.sign, moment_bounds=instance.layout.bound_rows)

    def read_sdpa_solution(self, path: PathLike, **options: Any) -> "Result":
        """The result that an SDPA or CSDP solution of `write_sdpa`'s file gives, checked like any other."""
        answer = read_answer(self._instance, path)
        return Result(solve_instance(self._system, self._instance, self._options(options), answer), self._symbols)

    def solve(self, **options: Any) -> "Result":
        """Solves this one relaxation, checks its bound, and refines a point from its moments."""
        return Result(solve_instance(self._system, self._instance, self._options(options)), self._symbols)


class Result(Summarized):
    """What is known about a problem. `status` says what, and `stop_reason` why the work ended."""

    def __init__(self, state: SearchState, symbols: Symbols) -> None:
        self._state, self._symbols = state, symbols
        if state.as_written is not None and state.statement.translation is not None:
            # The wider problem may have more terms.
            self._symbols = Symbols.of(state.statement.translation, symbols.given)

    @property
    def status(self) -> Status:
        """What is known about the optimum. docs/options.md explains each status."""
        return self._state.status

    @property
    def stop_reason(self) -> StopReason:
        """Why the search ended."""
        return self._state.stop_reason

    @property
    def message(self) -> str:
        """What is known and what to try next, in words."""
        return message_for(self._state)

    @property
    def bound(self) -> float:
        """The checked bound on the optimum: a lower one when minimizing, and an upper one when maximizing.

        It is infinite if there is no bound, or if no point is feasible.
        """
        return self._state.statement.sign * self._state.bound + 0.0

    @property
    def value(self) -> float | None:
        """The objective at `point`."""
        return self._state.statement.sign * self._state.value + 0.0 if self._state.minimizers else None

    @property
    def gap(self) -> float:
        """The relative gap, `abs(value - bound) / max(1, abs(value))`. It is infinite unless both are known."""
        return self._state.gap

    @property
    def point(self) -> dict[Any, Any] | None:
        """The best feasible point found: a float for each real variable, and a complex number for each other."""
        return self.points[0] if self.points else None

    @cached_property
    def points(self) -> list[dict[Any, Any]]:
        """The global minimizers that were found, with `point` first."""
        return [self._symbols.point(candidate.x) for candidate in self._state.minimizers]

    @property
    def points_complete(self) -> bool:
        """True only if the moments of a tight relaxation show that there is no other global minimizer."""
        return self._state.is_complete and self.status is Status.OPTIMAL

    @property
    def duals(self) -> list[float] | None:
        """For each constraint, in the order given: the rate at which the local optimum at `point` changes with its
        right side. None without a point.

        Whole numbers, and the choice among alternatives, are held. It is nan for logic and matrices, which have no
        right side, for a constraint whose rate is infinite, and for all constraints if `point` has no multipliers.
        """
        return self._duals.constraints if self._duals else None

    @cached_property
    def _duals(self) -> Duals | None:
        state = self._state
        return duals_at(state.users_problem, state.minimizers[0].x) if state.minimizers else None

    @property
    def nodes(self) -> int:
        """How many nodes were solved: 1 unless the search branched."""
        return self._state.nodes

    @property
    def solver(self) -> str | None:
        """What computed the bound: a solver's name, or "sossparse" for our own methods. None if there is no bound."""
        return self._state.best.solver if self._state.best else None

    @property
    def violation(self) -> float | None:
        """The largest violation of a constraint at `point`, divided by that constraint's largest term there."""
        state = self._state
        return worst_violation(state.users_problem, state.minimizers[0].x) if state.minimizers else None

    @property
    def order(self) -> int | None:
        """The order of `relaxation`, or None if there is none."""
        return self.relaxation.order if self.relaxation else None

    @cached_property
    def relaxation(self) -> Relaxation | None:
        """The relaxation that gave the best bound, or None if presolve settled the problem."""
        state = self._state
        return Relaxation(state.system, state.instance, self._symbols) if state.system and state.instance else None

    @property
    def attempts(self) -> Table:
        """A row for each SDP that was solved."""
        return Table(self._state.attempts)

    @property
    def seconds(self) -> dict[str, float]:
        """The time of each stage, and the `total`."""
        return dict(self._state.seconds)

    @property
    def moment_matrices(self) -> list[Array]:
        """The moment matrices of the solution, in the user's own variables and on `moment_bases`."""
        return [matrix for _, matrix in self._moment_blocks]

    @property
    def moment_bases(self) -> list[tuple[Any, ...]]:
        """For each moment matrix, the monomials that index its rows and columns."""
        return [self._symbols.monomials(basis) for basis, _ in self._moment_blocks]

    @cached_property
    def _moment_blocks(self) -> list[tuple[list[Any], Array]]:
        """The basis and the matrix of each moment block, in the user's variables."""
        if (moments := self._state.moments) is None:
            return []
        bases = [block.basis for block in moments.instance.layout.ansatz.blocks if not block.times]
        blocks = []
        for basis, matrix in zip(map(to_monomials, bases), moments.matrices(bases)):
            # A shifted monomial needs its divisors; those that pruning took leave it without a row.
            inward = moments.instance.scaling.inward
            place = {monomial: row for row, monomial in enumerate(basis)}
            if kept := [monomial for monomial in basis if inward.of_monomial(monomial).keys() <= place.keys()]:
                used, change = expansion(list(map(inward.of_monomial, kept)))
                rows = [place[monomial] for monomial in used]
                blocks.append((kept, change @ matrix[np.ix_(rows, rows)] @ change.T))
        return sorted(blocks, key=lambda block: sorted(set().union(*block[0])))

    @cached_property
    def certificate(self) -> FloatCertificate | None:
        """The best single identity in floating point, or None. After branching its own `bound` is weaker."""
        best = next((evidence for evidence in self._state.evidence if evidence.is_identity), None)
        if best is None or self._state.best is None:
            return None
        bound = min(best.bound, best.unrounded)
        return FloatCertificate(identity_of(best, bound), self._state.statement.sign * bound + 0.0, self._symbols)

    def certify(self, *, digits: int | None = None, time_limit: float | None = None) -> ExactCertificate:
        """A verified exact certificate. Its bound may be a little weaker than `bound`, or the optimum itself.

        Where it can, it also proves that a feasible point near `point` exists, and so encloses the optimum.

        With `digits`, the bound is rounded the safe way to so many significant digits, and the proof is one short
        identity in your own constraints. If there is none, the usual proof is returned, and its printout says why.
        """
        state, digits = self._state, checked_digits(digits)
        if state.best is None:
            raise CertificationError(f"there is no bound to certify. {self.message}")
        try:
            with Run(Options.parse({"time_limit": time_limit}).time_limit) as run:
                document, remark = certify(state.evidence, state.minimizers, self.status is Status.OPTIMAL, run, digits)
                return ExactCertificate(document, self._symbols, remark)
        except Stopped:
            raise CertificationError("the search for an exact certificate was stopped") from None

    def _summary(self) -> Rows:
        """The rows of the printed table: the status, both bounds, the first three points, and how they were found."""
        state = self._state
        rows = [["status", self.status.value]]
        if abs(self.bound) < INFINITY:
            rows.append(["lower bound" if state.statement.sign > 0 else "upper bound", decimal(self.bound)])
        if self.value is not None:
            rows.append(["value", decimal(self.value)])
            if self.gap < INFINITY:
                rows.append(["gap", f"{self.gap:.1e}"])
            for number, candidate in enumerate(state.minimizers[:3]):
                # Noise far below the largest coordinate is shown as the zero that it is.
                floor = 1e-9 * min(1.0, max(map(abs, candidate.x), default=0.0) or 1.0) if self.value else 1e-9
                floor = 0.0 if state.size_of_objective else floor
                values = [decimal(x if abs(x) > floor else 0.0) for x in candidate.x]
                pairs = [f"{TEXT.name(name)} = {value}" for name, value in zip(self._symbols.names, values)]
                rows.append(["point" if number == 0 else "", abridged(pairs, 6) or "(no variables)"])
            if len(state.minimizers) > 3:
                rows.append(["", f"and {counted(len(state.minimizers) - 3, 'more point')}"])
        if self.relaxation:
            relaxation = self.relaxation
            sizes = (
                f"{counted(relaxation.num_moments, 'moment')}, largest block {max(relaxation.block_sizes, default=0)}"
            )
            rows.append(["relaxation", f"{relaxation._summary()[0][1]}, {sizes}"])
        if state.nodes > 1:
            rows.append(["branching", counted(state.nodes, "node")])
        if self.status is not Status.OPTIMAL or state.as_written is not None or state.is_below_tolerance:
            rows.append(["note", self.message])
        return rows

    def __repr__(self) -> str:
        rows = []
        for label, text in self._summary():
            lines = textwrap.wrap(text, 88) if label == "note" else [text]
            rows += [[label if number == 0 else "", line] for number, line in enumerate(lines)]
        return text_table(rows)
