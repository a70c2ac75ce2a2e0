"""The box and the cuts that a tree starts from, with the findings that led to them."""

from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from sossparse._algebra.highs import Basis
from sossparse._algebra.monomial_arrays import Array
from sossparse._support.run import Run
from sossparse._tree.linear.relaxation import LinearRelaxation, LinearSolution
from sossparse._tree.linear.rows import FixedRow
from sossparse._tree.proof.deductions import Deducer
from sossparse._tree.proof.lemmas import Ends, Facts, Scope
from sossparse._tree.propagation import Propagator


class Prover(NamedTuple):
    """All that a finding needs for its proof. Its lemmas join the `scope`."""

    facts: Facts
    deducer: Deducer
    linear: LinearRelaxation
    scope: Scope
    cutoff: float


class Finding(Protocol):
    """Something that strengthening has learned about the root, such as a tighter end or a cut."""

    def proved(self, ends: Ends, prover: Prover) -> Ends:
        """Gives the prover a lemma for it, from the ends that were known when it was found. Returns the new ends."""


class _Propagation:
    def proved(self, ends: Ends, prover: Prover) -> Ends:
        return prover.deducer.propagated(ends, prover.cutoff, prover.scope)[0]


class Root:
    """The box and rows from which a tree starts, with the findings that justify them.

    All of it holds for the points whose objective is at most `cutoff`.

    Once it `is_refuted`, the first node will close at once, and nothing more need be found.
    """

    def __init__(self, propagator: Propagator, linear: LinearRelaxation) -> None:
        self.propagator, self.linear, self.model = propagator, linear, linear.unknowns.model
        self.box, self.cutoff, self.is_refuted = self.model.box, inf, False
        self.findings: list[Finding] = []
        # Of the last linear program.
        self.points = linear.first_points()
        self.basis: Basis | None = None

    def propagate(self, run: Run) -> None:
        outcome = self.propagator.propagate(self.box, self.cutoff)
        run.work += outcome.work
        if outcome.is_empty:
            self.is_refuted = True
        elif outcome.rounds:
            self.box = outcome.box
            self.findings.append(_Propagation())

    def narrow(self, variable: int, side: int, value: float, finding: Finding) -> None:
        self.box = self.model.narrowed(self.box, variable, side, value)
        self.findings.append(finding)

    def add_row(self, row: FixedRow) -> int:
        """Adds a fixed row, and returns its index. It is not yet in use, and its finding must follow."""
        self.linear.fixed.append(row)
        return len(self.linear.fixed) - 1

    def use_rows(self, indices: Array) -> None:
        """Makes these fixed rows the linear program's. The indices must be in rising order."""
        before = self.linear.pattern
        self.linear.pattern = self.linear.pattern_of(indices)
        kept = np.flatnonzero(np.isin(before.numbers, self.linear.pattern.numbers))
        is_appended = np.array_equal(before.numbers[kept], self.linear.pattern.numbers[: len(kept)])
        self.basis = (
            self.basis.with_rows(kept, self.linear.pattern.height - len(kept)) if self.basis and is_appended else None
        )

    def solve(self, run: Run) -> LinearSolution:
        solution = self.linear.solve(self.box, self.points, self.basis, self.cutoff, run)
        self.points, self.basis = solution.points, solution.basis or self.basis
        self.is_refuted = self.is_refuted or solution.bound >= self.cutoff
        return solution

    def proved_ends(self, facts: Facts, deducer: Deducer, scope: Scope) -> Ends:
        ends = facts.root
        for finding in self.findings:
            ends = finding.proved(ends, Prover(facts, deducer, self.linear, scope, self.cutoff))
        return ends
