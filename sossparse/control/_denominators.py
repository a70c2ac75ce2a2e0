"""Clearing the denominator of a flow from an inequality."""

from contextlib import suppress
from typing import Any

import sympy as sp

import sossparse as sos
from sossparse.control._input import Clock
from sossparse.control._model import Model

# The work that may go into showing that a denominator is positive.
_WORK = 2.0


def positive_factor(model: Model, given: list[Any], clock: Clock) -> tuple[Any, list[Any]]:
    """A factor whose product with the denominator is positive wherever the flow is defined, and the proof of that.

    It is 1 if the denominator itself is proved positive where `given` holds, and otherwise the denominator.
    """
    if model.denominator == 1:
        return sp.S.One, []
    options = clock.options(0.2)
    with suppress(sos.CertificationError):
        return sp.S.One, [sos.prove(model.denominator > 0, given, budget=_WORK, **options)]
    return model.denominator, []
