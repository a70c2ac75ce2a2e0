"""CVXOPT's cone iteration on stacks of blocks.

The method is that of `conelp` (Vandenberghe, "The CVXOPT linear and quadratic cone program solvers", 2010): the
homogeneous self-dual embedding, Nesterov-Todd scaling and Mehrotra's correction, from the same starting point.
`conelp` loops over blocks in Python, which dominates once there are hundreds; here each loop is one NumPy call.
It departs from `conelp` only where factoring is the main cost and steps have become short: see `_Newton.recentred`.
"""

from itertools import cycle
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from sossparse._algebra.monomial_arrays import Array, starts_of
from sossparse._sdp.cone import Cone, gram, transpose
from sossparse._sdp.interior.centrality import shortfall, shortfall_in
from sossparse._sdp.interior.congruence import Congruence
from sossparse._sdp.interior.kkt import KKTSystem
from sossparse._sdp.interior.monitor import Iterate, Monitor, Residuals, norm
from sossparse._sdp.interior.step_length import pace_for
from sossparse._sdp.program import BlockProgram

# Shares of the way to the cone's boundary: CVXOPT's, and one that stays near the central path.
_STEP, _CAUTIOUS_STEP = 0.99, 0.9
# A linear system is solved to this share of the residual that the step removes.
_FORCING = 1e-3
# Rows of a block from which BLAS calls for it alone are worth their overhead.
_LARGE_BLOCK = 100
# After a step as short as the first, all that are shorter than the second are corrected, up to so many times.
_STUCK_STEP, _LONG_STEP, _CORRECTIONS = 0.25, 0.7, 2
# From then on, a step of length 0 would go this share of the way to the boundary, so that the next can be long too.
_SHORT_SHARE = 0.8


def iterate_batched(program: BlockProgram, system: KKTSystem, monitor: Monitor, centring: int = 0) -> None:
    """Runs the predictor-corrector iteration on the self-dual embedding, until the monitor ends it.

    `centring` steps towards the central path follow each ordinary one. There, the range of a singular solution is
    accurate to twice as many digits.
    """
    cone, c, b = program.cone, program.c, program.b
    block, row, column = cone.coordinates
    places = [(starts_of(cone.sizes)[block] + index).astype(np.int32) for index in (row, column)]
    state = _NesterovTodd(cone)
    system.factor(state.inverse, monitor.run.check)
    x, _, s = system.solve(0 * c, b, program.f0, 1e-9)
    _, y, z = system.solve(-c, 0 * b, None, 1e-9)
    state.move_to(_inside(cone, -s), _inside(cone, z))
    tau, kappa, is_stuck = 1.0, 1.0, False
    del s, z
    for phase in cycle(range(1 + centring)):
        residuals = (monitor.residuals if phase else monitor.observe)(Iterate(x, y, *state.unscaled(), tau, kappa))
        residuals = residuals._replace(z=state.inverse.apply(residuals.z))
        system.factor(state.inverse, monitor.run.check)
        newton = _Newton(
            program, system, state.spectrum, places, (x, y, tau, kappa), residuals, monitor.negligible_residual
        )
        aim = newton.centring() if phase else newton.mehrotra()
        direction, pace = newton.direction(aim)
        step = _STEP / pace if phase or not centring else _CAUTIOUS_STEP / max(pace, 1.0)
        is_stuck |= step < _STUCK_STEP and system.is_costly and not centring
        if is_stuck:
            direction, pace = newton.recentred(aim, direction, pace)
            step = (_SHORT_SHARE + (_STEP - _SHORT_SHARE) / max(pace, 1.0)) / pace
        x, y, tau, kappa = x + step * direction.x, y + step * direction.y, *newton.scalars(direction, step)
        pair = newton.pair(direction, step)
        # Each of these holds vectors as long as the cone, which would otherwise live through the next factorization.
        del newton, aim, direction, residuals
        state.move_to(*pair)
        del pair


class _Aim(NamedTuple):
    """What a full Newton step should achieve.

    It leaves the share `sigma` of the residuals, ds + dz is `target`, and tau dkappa + kappa dtau is `tau_target`.
    """

    sigma: float
    target: Array
    tau_target: float


class _Newton:
    """The directions from one iterate, whose s and z are both diag(`spectrum`) in the scaling that was factored.

    `iterate` is the rest of it: x, y, tau and kappa. The residual of z is scaled too. `places` are those in
    `spectrum` of each entry's row and column.
    """

    def __init__(
        self,
        program: BlockProgram,
        system: KKTSystem,
        spectrum: Array,
        places: list[Array],
        iterate: tuple[Array, Array, float, float],
        residuals: Residuals,
        negligible: float,
    ) -> None:
        """Solves for the response to a change of tau, which the predictor and the corrector share."""
        self._program, self._system, self._spectrum, self._places = program, system, spectrum, places
        (x, y, tau, kappa), (rx, ry, rz, _) = iterate, residuals
        self._tau, self._kappa, self._residuals = tau, kappa, residuals
        self._h = system.scaling.apply(program.f0)
        self._mu = float(spectrum @ spectrum + tau * kappa) / (program.cone.degree + 1)
        root = 1 / np.sqrt(spectrum)
        self._relative = root[places[0]] * root[places[1]]
        self._tolerance = _FORCING * max(norm(rx), tau * negligible)
        # The response to a change of tau, written as the iterate plus a correction with a small right-hand side.
        tx, ty, tz = system.solve(-rx, -ry, 2 * self._point - rz, self._tolerance if system.is_rough else np.inf)
        self._response = (x + tx) / tau, (y + ty) / tau, (self._point + tz) / tau
        self._pivot = self._response[2] @ self._response[2] + kappa / tau

    @property
    def _point(self) -> Array:
        return self._program.cone.embed(self._spectrum)

    def direction(self, aim: _Aim, is_final: bool = True) -> tuple[Iterate, float]:
        """The Newton direction for this aim, and its pace: the inverse of the longest step along it.

        Unless it `is_final`, both are rough.
        """
        program = self._program
        rx, ry, rz, rt = self._residuals
        tx, ty, tz = self._response
        share = 1 - aim.sigma
        tolerance = self._tolerance if is_final else np.inf
        dx, dy, dz = self._system.solve(-share * rx, -share * ry, -share * rz - aim.target, tolerance)
        dtau = (program.c @ dx + program.b @ dy + self._h @ dz + aim.tau_target / self._tau + share * rt) / self._pivot
        dz += dtau * tz
        ds = aim.target - dz
        dkappa = (aim.tau_target - self._kappa * dtau) / self._tau
        dx, dy = dx + dtau * tx, dy + dtau * ty
        pace = max(-dtau / self._tau, -dkappa / self._kappa, _STEP if is_final else 1.0)
        for change in (ds, dz):
            pace = pace_for(program.cone, change * self._relative, pace, verify=is_final)
        return Iterate(dx, dy, ds, dz, dtau, dkappa), pace

    def pair(self, direction: Iterate, step: float) -> tuple[Array, Array]:
        return self._point + step * direction.s, self._point + step * direction.z

    def scalars(self, direction: Iterate, step: float) -> tuple[float, float]:
        return self._tau + step * direction.tau, self._kappa + step * direction.kappa

    def centring(self) -> _Aim:
        mu, spectrum = self._mu, self._spectrum
        return _Aim(1.0, self._program.cone.embed(mu / spectrum - spectrum), mu - self._tau * self._kappa)

    def mehrotra(self) -> _Aim:
        """Mehrotra's aim: the affine direction sets the centring parameter, and gives a second-order correction."""
        cone = self._program.cone
        spectrum = self._spectrum
        gap = self._tau * self._kappa
        affine, pace = self.direction(_Aim(0.0, -self._point, -gap), is_final=False)
        sigma = (1 - 1 / pace) ** 3
        target = cone.join([left @ right for left, right in zip(cone.stacks(affine.s), cone.stacks(affine.z))])
        tau_target = sigma * self._mu - gap - affine.tau * affine.kappa
        del affine
        target += target[cone.transposed]
        target /= -self._sums()
        target[cone.diagonal] += sigma * self._mu / spectrum - spectrum
        return _Aim(sigma, target, tau_target)

    def recentred(self, aim: _Aim, direction: Iterate, pace: float) -> tuple[Iterate, float]:
        """Gondzio's corrections, as long as each lengthens a short step. His trial step is half as long again."""
        for _ in range(_CORRECTIONS):
            if 1 / pace > _LONG_STEP:
                break
            trial = min(1.0, 1.5 / pace + 0.2)
            mean = (1 - trial * (1 - aim.sigma)) * self._mu
            tau, kappa = self.scalars(direction, trial)
            change = 2 * shortfall_in(self._program.cone, *self.pair(direction, trial), mean) / self._sums()
            tau_change = float(shortfall(np.array(tau * kappa), mean))
            aim = _Aim(aim.sigma, aim.target + change / trial, aim.tau_target + tau_change / trial)
            self._system.count_eigenvalue_work()
            other, other_pace = self.direction(aim)
            if not other_pace < pace:
                break
            direction, pace = other, other_pace
        return direction, pace

    def _sums(self) -> Array:
        """Entry by entry, the product L X + X L with L = diag(spectrum) is X times these."""
        return np.asarray(self._spectrum[self._places[0]] + self._spectrum[self._places[1]])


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
    """The parts of the Nesterov-Todd scaling of a stack of blocks.

    With primal = C C' and C' dual C = V diag(squares) V', they are the squares, C V, and dual C V.
    """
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
