"""The one SDP type, and what a solver returns for it."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.cone import Cone

Sparse: TypeAlias = Any
# The name under which results report this package's own iteration, and its reasoning without any SDP.
OWN_SOLVER = "sossparse"


@dataclass(frozen=True)
class BlockProgram:
    """A primal-dual pair of semidefinite programs.

        primal:  minimize  offset + c.y               where  f0 + F y is in the cone,  A y = b
        dual:    maximize  offset + b.w - f0.z        where  F'z + A'w = c,  z is in the cone

    F (cone.dimension by len(c)) and A are CSR arrays; each column of F is symmetric in every block.
    """

    cone: Cone
    c: Array
    F: Sparse
    f0: Array
    A: Sparse
    b: Array
    offset: float = 0.0

    def dual_residual(self, z: Array, w: Array) -> Array:
        return self.c - self.F.T @ z - self.A.T @ w

    def dual_value(self, z: Array, w: Array) -> float:
        return float(self.offset + self.b @ w - self.f0 @ z)


class Verdict(Enum):
    """What the solver believes. None of these is passed on to users unchecked."""

    SOLVED = "solved"
    STALLED = "stalled"
    ITERATION_LIMIT = "iteration limit"
    OVER_BUDGET = "over budget"
    STOPPED = "stopped"
    PRIMAL_INFEASIBLE = "primal infeasible"
    DUAL_INFEASIBLE = "dual infeasible"
    FAILED = "failed"


class Dual(NamedTuple):
    """A dual point of a `BlockProgram`: `z` lies in the cone, and `w` has the multipliers of the equalities."""

    z: Array
    w: Array


@dataclass
class Solution:
    """What a solver found.

    `duals` holds the best dual iterate, then earlier ones, which lie deeper inside the cone.

    After PRIMAL_INFEASIBLE the duals are rays, and after DUAL_INFEASIBLE `y` is one.
    """

    verdict: Verdict
    y: Array | None = None
    duals: list[Dual] = field(default_factory=list)
    error: float = np.inf
    iterations: int = 0
    # The solver's KKT system, whose analysis can be used again.
    system: Any = None
    # What ran: the name of a solver, or OWN_SOLVER.
    solver: str = OWN_SOLVER
    # Whether the duals meet their equations already, so that no correction is needed.
    has_exact_duals: bool = False
    # Whether no optimal solution has a greater rank. An interior-point method ends at such a one; others may not.
    has_greatest_rank: bool = True
    # Only from a file: the significant digits to which it was written.
    digits: int | None = None
    # y and its slack, at the iterates of `duals`. Long ones are kept only from the small side, where bounds need them.
    primals: list[tuple[Array, Array]] = field(default_factory=list)


@dataclass(frozen=True)
class Settings:
    """The solver stops when the gap is below `accuracy * max(unit, abs(objective))`."""

    accuracy: float = 1e-8
    unit: float = 1.0
    max_iterations: int = 100
    solver: str = "auto"
    form: str = "moment"
    # "stock" is CVXOPT's conelp, and "reference" that with its own dense KKT solver. "batched" is the same iteration
    # on stacked blocks, and "central" that with centring steps. "auto" leaves the choice to `choose_iteration`.
    iteration: str = "auto"
    # Whether to solve from the small side; see `SmallSide`.
    small_side: bool = False
    # Whether to end early where `accuracy` cannot be reached, since the caller will then rescale and solve again.
    may_give_up: bool = False
    # A value that the optimum only has to be seen to pass. The further it does, the less accuracy is needed.
    enough: float = np.inf
    # For the splitting method: f0 + F y at a y that is thought optimal. It then only seeks a dual that shows this.
    slack: Array | None = None
