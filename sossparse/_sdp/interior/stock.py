"""CVXOPT's own iteration, `conelp`, run with the structured KKT solver under the monitor."""

import sys
from collections.abc import Callable
from typing import Any

import cvxopt
import numpy as np
from cvxopt import coneprog, misc

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp.bridges.cvxopt_matrices import to_spmatrix, view
from sossparse._sdp.interior.congruence import Congruence
from sossparse._sdp.interior.kkt import KKTSystem
from sossparse._sdp.interior.monitor import Iterate, Monitor, norm
from sossparse._sdp.program import BlockProgram

# The monitor decides when to stop, so conelp's own tests must never pass. Options go by argument, not globally.
_OPTIONS = {"show_progress": False, "maxiters": 10**6, "abstol": 1e-300, "reltol": 1e-300, "feastol": 1e-300}
# A linear system is solved to this share of the residual that the step removes.
_FORCING = 1e-4


def iterate_stock(program: BlockProgram, system: KKTSystem | None, monitor: Monitor) -> None:
    """Runs CVXOPT's own `conelp`. Without a `system`, its dense KKT solver is used."""
    cone = program.cone
    dims = {"l": cone.scalars, "q": [], "s": cone.sizes[cone.scalars :].tolist()}
    # CVXOPT stores blocks column by column and keeps only their lower triangles valid.
    mirrored = np.minimum(np.arange(cone.dimension), cone.transposed)
    if system is None:
        G, A = to_spmatrix(-program.F), to_spmatrix(program.A)
        dense_solver = misc.kkt_qr(G, dims, A)
    else:
        G = _operator(lambda x: system.G @ x, lambda z: system.Gt @ z[mirrored])
        A = _operator(lambda x: system.A @ x, lambda y: system.At @ y)
    tolerance = 0.0

    def solve(x: Any, y: Any, z: Any) -> None:
        assert system is not None
        scaled = system.scaling.apply(view(z)[mirrored])
        view(x)[:], view(y)[:], view(z)[:] = system.solve(view(x).copy(), view(y).copy(), scaled, tolerance)

    def factor(scaling: dict[str, Any]) -> Callable[..., None]:
        """CVXOPT's `kktsolver`: factors the system for its scaling, and returns the function that solves it."""
        nonlocal tolerance
        # conelp has no callback. It calls this once in each iteration, so its iterate is read from its frame.
        state = sys._getframe(1).f_locals
        if "iters" in state:
            x, y, s, z = (view(state[name]) for name in "xysz")
            residuals = monitor.observe(Iterate(x, y, s[mirrored], z[mirrored], state["tau"], state["kappa"]))
            tolerance = _FORCING * norm(residuals.x)
        if system is None:
            return dense_solver(scaling)
        blocks = iter(scaling["rti"])
        factors = [
            np.sqrt(view(scaling["di"])).reshape(-1, 1, 1)
            if size == 1
            else np.array([np.asarray(next(blocks)) for _ in range(count)], order="C")
            for size, _, count in cone.groups
        ]
        system.factor(Congruence(cone, factors), monitor.run.check)
        return solve

    c, h, b = (cvxopt.matrix(vector, (len(vector), 1), "d") for vector in (program.c, program.f0, program.b))
    coneprog.conelp(c, G, h, dims, A, b, kktsolver=factor, options=_OPTIONS | {"refinement": 1})


def _operator(forward: Callable[[Array], Array], adjoint: Callable[[Array], Array]) -> Callable[..., None]:
    def apply(source: Any, target: Any, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        image = alpha * (forward if trans == "N" else adjoint)(view(source))
        view(target)[:] = image + beta * view(target) if beta else image

    return apply
