"""CVXOPT's cone iteration on stacks of blocks.

The method is that of `conelp` (Vandenberghe, "The CVXOPT linear and quadratic cone program solvers", 2010): the
homogeneous self-dual embedding, Nesterov-Todd scaling and Mehrotra's correction, from the same starting point.
`conelp` loops over blocks in Python, which dominates once there are hundreds; here each loop is one NumPy call.
"""

from itertools import cycle

import numpy as np
from scipy.linalg import blas, lapack

from sossparse._algebra.tables import Array, starts_of
from sossparse._sdp.cone import Cone, gram, transpose
from sossparse._sdp.congruence import Congruence
from sossparse._sdp.kkt import KKTSystem
from sossparse._sdp.monitor import Iterate, Monitor, norm
from sossparse._sdp.program import BlockProgram
from sossparse._sdp.step_length import pace_for

# Shares of the way to the cone's boundary: CVXOPT's, and one that stays near the central path.
_STEP, _CAUTIOUS_STEP = 0.99, 0.9
# A linear system is solved to this share of the residual that the step removes.
_FORCING = 1e-3
# Rows of a block from which BLAS calls for it alone are worth their overhead.
_LARGE_BLOCK = 100


def iterate_batched(program: BlockProgram, system: KKTSystem, monitor: Monitor, centring: int = 0) -> None:
    """`centring` steps follow each ordinary one. The range of a singular solution
    has twice the digits on the central path.
    """
    cone, c, b = program.cone, program.c, program.b
    block, row, column = cone.coordinates
    row, column = ((starts_of(cone.sizes)[block] + index).astype(np.int32) for index in (row, column))
    state = _NesterovTodd(cone)
    system.factor(state.inverse, monitor.run.check)
    x, _, s = system.solve(0 * c, b, program.f0, 1e-9)
    _, y, z = system.solve(-c, 0 * b, None, 1e-9)
    state.move_to(_inside(cone, -s), _inside(cone, z))
    tau = kappa = 1.0
    for phase in cycle(range(1 + centring)):
        rx, ry, rz, rt = (monitor.residuals if phase else monitor.observe)(Iterate(x, y, *state.unscaled(), tau, kappa))
        spectrum = state.spectrum
        point, rz, h = cone.embed(spectrum), state.inverse.apply(rz), state.inverse.apply(program.f0)
        mu = float(spectrum @ spectrum + tau * kappa) / (cone.degree + 1)
        root = 1 / np.sqrt(spectrum)
        relative = root[row] * root[column]
        tolerance = _FORCING * max(norm(rx), tau * monitor.negligible_residual)
        system.factor(state.inverse, monitor.run.check)

        # The response to a change of tau, written as the iterate plus a correction with a small right-hand side.
        tx, ty, tz = system.solve(-rx, -ry, 2 * point - rz, tolerance if system.is_rough else np.inf)
        tx, ty, tz = (x + tx) / tau, (y + ty) / tau, (point + tz) / tau
        pivot = tz @ tz + kappa / tau

        sigma, target, tau_target = 0.0, -point, -tau * kappa
        if phase:
            sigma, target, tau_target = 1.0, cone.embed(mu / spectrum - spectrum), mu - tau * kappa
        for is_predictor in (False,) if phase else (True, False):
            share = 1 - sigma
            dx, dy, dz = system.solve(
                -share * rx, -share * ry, -share * rz - target, np.inf if is_predictor else tolerance
            )
            dtau = (c @ dx + b @ dy + h @ dz + tau_target / tau + share * rt) / pivot
            dx, dy, dz = dx + dtau * tx, dy + dtau * ty, dz + dtau * tz
            ds, dkappa = target - dz, (tau_target - kappa * dtau) / tau
            pace = max(-dtau / tau, -dkappa / kappa, 1.0 if is_predictor else _STEP)
            for direction in (ds, dz):
                pace = pace_for(cone, direction * relative, pace, verify=not is_predictor)
            if is_predictor:
                sigma = (1 - 1 / pace) ** 3
                product = cone.join([left @ right for left, right in zip(cone.stacks(ds), cone.stacks(dz))])
                target = (product + product[cone.transposed]) / -(spectrum[row] + spectrum[column])
                target[cone.diagonal] += sigma * mu / spectrum - spectrum
                tau_target += sigma * mu - dtau * dkappa

        step = _STEP / pace if phase or not centring else _CAUTIOUS_STEP / max(pace, 1.0)
        x, y, tau, kappa = x + step * dx, y + step * dy, tau + step * dtau, kappa + step * dkappa
        state.move_to(point + step * ds, point + step * dz)


class _NesterovTodd:
    """The pair (s, z) as s = r L r' and z = r^-T L r^-1 with L diagonal. `inverse` is the scaling by r^-T."""

    def __init__(self, cone: Cone) -> None:
        self._cone = cone
        self._forward = cone.stacks(cone.embed(1.0))
        self.inverse = Congruence(cone, self._forward)
        self.spectrum = np.ones(cone.degree)

    def move_to(self, s: Array, z: Array) -> None:
        """Take a new pair, given in the present scaling, where it is well conditioned."""
        forward, inverse, self._spectra = [], [], []
        for primal, dual, r, rti in zip(
            self._cone.stacks(s), self._cone.stacks(z), self._forward, self.inverse.factors
        ):
            if len(primal) == 1 and primal.shape[1] >= _LARGE_BLOCK:
                squares, basis, cobasis = _triangular_scaling(primal[0], dual[0])
            else:
                squares, basis, cobasis = _stacked_scaling(primal, dual)
            if not squares.min() > 0:
                raise ArithmeticError("the iterate left the cone")
            spectrum = np.sqrt(squares)[:, None, :]
            forward.append(r @ (basis / np.sqrt(spectrum)))
            inverse.append(rti @ (cobasis / spectrum**1.5))
            self._spectra.append(spectrum)
        self._forward, self.inverse = forward, Congruence(self._cone, inverse)
        self.spectrum = self._cone.join(self._spectra)

    def unscaled(self) -> tuple[Array, Array]:
        s, z = (
            self._cone.join([gram(factor * np.sqrt(spectrum)) for factor, spectrum in zip(factors, self._spectra)])
            for factors in (self._forward, self.inverse.factors)
        )
        return s, z


def _stacked_scaling(primal: Array, dual: Array) -> tuple[Array, Array, Array]:
    """With primal = C C' and C' dual C = V diag(squares) V': the squares, C V, and dual C V."""
    if primal.shape[1] == 1:
        return (primal * dual)[:, 0], np.sqrt(primal), dual * np.sqrt(primal)
    # Rounding leaves an antisymmetric part, which would grow and part r from its inverse.
    primal, dual = (primal + transpose(primal)) / 2, (dual + transpose(dual)) / 2
    factor = np.linalg.cholesky(primal)
    squares, vectors = np.linalg.eigh(transpose(factor) @ dual @ factor)
    basis = factor @ vectors
    return squares, basis, dual @ basis


def _triangular_scaling(primal: Array, dual: Array) -> tuple[Array, Array, Array]:
    """The same for one large block, by triangular products. dual C V is C^-T V diag(squares)."""
    factor, failed = lapack.dpotrf(primal.T, lower=1)
    if failed:
        raise ArithmeticError("the iterate left the cone")
    squares, vectors = np.linalg.eigh(lapack.dsygst(dual.T, factor, itype=2, lower=1)[0])
    basis = blas.dtrmm(1.0, factor, vectors.T, side=1, lower=1, trans_a=1).T
    cobasis = blas.dtrsm(1.0, factor, (vectors * squares).T, side=1, lower=1).T
    return squares[None], basis[None], cobasis[None]


def _inside(cone: Cone, vector: Array) -> Array:
    least = cone.least_eigenvalue(vector)
    return vector if least > 1e-8 * max(1.0, norm(vector)) else vector + cone.embed(1 - least)
