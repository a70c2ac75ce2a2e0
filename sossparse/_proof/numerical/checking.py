"""From a solver's answer to evidence: no bound is passed on until its residual is dealt with."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from sossparse._algebra.numbers import INFINITY, float_below, rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._proof import costs
from sossparse._proof.evidence import Evidence, exact_evidence, rounded_proof
from sossparse._proof.exact.face_search import bound_on_faces, is_small
from sossparse._proof.exact.membership import derive_nonnegative
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.residual import Account, Grams
from sossparse._sdp.program import Verdict
from sossparse._sdp.solve import Answer
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

# Coefficients up to which cancelling a residual exactly is tried: any small one, and one at the level of rounding.
_FEW_ENTRIES, _MOST_ENTRIES = 10_000, 1_000_000
_ROUNDING_LEVEL = 1e-12
# About as many as the solver keeps.
_MOST_ITERATES = 5
# Of the size that a proof may take on, what a mere bound may.
_SMALL_SHARE = 0.4


def evidence_from(
    instance: Instance, answer: Answer, tolerance: float, run: Run, wanted: float = -INFINITY
) -> Evidence | None:
    """The best bound that survives its residual. One below `wanted` is not worth the search for a face.

    A residual on a variable without bounds is never waved through, however small: a well far from the origin can hide
    behind it.
    """
    evidence = _best_evidence(instance, answer, tolerance, run, wanted)
    return replace(evidence, solver=answer.solver) if evidence and evidence.grams else evidence


def rounded_evidence(instance: Instance, answer: Answer, tolerance: float, run: Run) -> Evidence | None:
    """The best bound that comes from the solver's own Gram matrices, without any search for a face."""
    found = sorted(
        _bounds_of_iterates(instance, answer, _slack(instance, answer, tolerance), run), key=lambda item: -item.bound
    )
    return replace(found[0], grams=[evidence.grams[0] for evidence in found]) if found else None


def _slack(instance: Instance, answer: Answer, tolerance: float) -> float:
    sdp_value = instance.estimate(answer)
    return tolerance * max(1.0, abs(sdp_value)) if np.isfinite(sdp_value) else tolerance


def _best_evidence(instance: Instance, answer: Answer, tolerance: float, run: Run, wanted: float) -> Evidence | None:
    """The best checked bound from an SDP's answer.

    If the check in floating point loses too much and the SDP is small, an exact proof on a face is tried too.
    """
    is_ray = answer.verdict is Verdict.PRIMAL_INFEASIBLE
    sdp_value = instance.estimate(answer)
    slack = _slack(instance, answer, tolerance)
    best = rounded_evidence(instance, answer, tolerance, run)
    small = is_small(instance.layout, _SMALL_SHARE)
    if is_ray and not best and small:
        with suppress(CertificationError):
            minus_one = Polynomial.constant(-1)
            return exact_evidence(
                instance.system, None, derive_nonnegative(instance.formulation, instance.scaling, minus_one, run)
            )
    short = not best or (
        best.bound < sdp_value - slack and not all(map(instance.system.is_boxed, instance.system.variables))
    )
    proof = (
        bound_on_faces(instance, sdp_value, slack, run) if small and short and wanted < sdp_value < INFINITY else None
    )
    return exact_evidence(instance.system, *proof) if proof and (not best or proof[0] > best.bound) else best


def _bounds_of_iterates(instance: Instance, answer: Answer, slack: float, run: Run) -> list[Evidence]:
    """The bounds that the solver's iterates give, from the last one back."""
    is_ray = answer.verdict is Verdict.PRIMAL_INFEASIBLE
    sdp_value = instance.estimate(answer)
    found: list[Evidence] = []
    for number, dual in enumerate(islice(answer.duals(run), _MOST_ITERATES)):
        if not (np.isfinite(dual.z).all() and np.isfinite(dual.w).all()):
            continue
        grams = Grams(instance, dual, 0.0 if is_ray else 1.0)
        account, claimed = grams.account(), instance.value_of(float(dual.w[0]))
        is_raw = number == 0 and instance.layout.gram_cone.dimension > 0
        evidence = _rigorous(grams, account, is_raw, run)
        if evidence:
            found.append(evidence)
            near = min(sdp_value, claimed) - evidence.bound <= 0.02 * slack
            # An earlier iterate has a lower value to start from.
            if is_ray or (evidence.proof and near) or (account.has_margin and (near or claimed < found[0].bound)):
                break
        is_stuck = not account.has_margin and _loose_share(grams, account) > _ROUNDING_LEVEL
        if number > 1 and is_stuck and not found and not is_small(instance.layout):
            break  # The residual does not go: there is no interior.
        if run.is_overdue:
            break
    return found


def _rigorous(grams: Grams, account: Account, is_raw: bool, run: Run) -> Evidence | None:
    """The bound that these Gram matrices prove, if any.

    Without loose monomials their account is enough. Otherwise, and for a ray, exact arithmetic decides.
    """
    instance, is_ray = grams.instance, not grams.weight
    if not np.isfinite(account.bound) or (is_ray and account.bound <= 0):
        return None
    if not is_ray and not account.loose.any():
        return Evidence(instance.system, _in_goal_units(instance, account.bound), [grams])
    # The larger the relaxation, the more promising its residual must be.
    entries = instance.layout.gram_coefficients.nnz
    share = _loose_share(grams, account)
    promising = entries <= _FEW_ENTRIES and share <= 1e-8
    promising |= (
        entries <= _MOST_ENTRIES
        and share <= _ROUNDING_LEVEL
        and bool((grams.absorbing_entries[account.loose] < 0).any())
    )
    if is_ray or (promising and not is_raw):
        run.work += costs.rounding(entries)
        with suppress(CertificationError):
            return replace(exact_evidence(instance.system, *rounded_proof(grams)), grams=[grams])
    return None


def _loose_share(grams: Grams, account: Account) -> float:
    return float(account.error[account.loose].max(initial=0) / max(1.0, abs(grams.z).max(initial=0)))


def _in_goal_units(instance: Instance, bound: float) -> float:
    return float_below(instance.offset + instance.size * rational(bound))
