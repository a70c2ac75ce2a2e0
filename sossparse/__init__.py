"""Global polynomial optimization by sparse moment and sum-of-squares relaxations, with exact certificates."""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

__all__ = [
    "CertificationError",
    "ExactCertificate",
    "FloatCertificate",
    "ModelError",
    "MomentProgram",
    "MomentResult",
    "ParseError",
    "Problem",
    "Relaxation",
    "Result",
    "SOSProgram",
    "SOSResult",
    "SosSparseError",
    "Status",
    "StopReason",
    "TooLargeError",
    "ball_integral",
    "bisect",
    "box_integral",
    "compare",
    "load_certificate",
    "logdet",
    "maximize",
    "minimize",
    "prove",
    "psd",
    "read",
    "solve_many",
    "sos_decompose",
    "squared_error",
]

if _typing.TYPE_CHECKING:
    from sossparse._api.bisection import bisect
    from sossparse._api.convex.least_squares import squared_error
    from sossparse._api.exact_certificate import ExactCertificate, load_certificate
    from sossparse._api.float_certificate import FloatCertificate
    from sossparse._api.integrals import ball_integral, box_integral
    from sossparse._api.moment_program import MomentProgram
    from sossparse._api.moment_result import MomentResult
    from sossparse._api.problem import Problem, maximize, minimize, read
    from sossparse._api.proofs import prove, sos_decompose
    from sossparse._api.results import Relaxation, Result
    from sossparse._api.sos_program import SOSProgram
    from sossparse._api.sos_result import SOSResult
    from sossparse._api.sweeps import compare, solve_many
    from sossparse._formats.symbolic.logdet import logdet
    from sossparse._formats.symbolic.semidefinite import psd
    from sossparse._search.status import Status, StopReason
    from sossparse._support.errors import CertificationError, ModelError, ParseError, SosSparseError, TooLargeError

# Names are loaded on first use, so that `sossparse --help` and `sossparse verify` start at once.
_HOMES = {
    "_api.bisection": ("bisect",),
    "_api.exact_certificate": ("ExactCertificate", "load_certificate"),
    "_api.float_certificate": ("FloatCertificate",),
    "_api.convex.least_squares": ("squared_error",),
    "_api.integrals": ("ball_integral", "box_integral"),
    "_api.moment_program": ("MomentProgram",),
    "_api.moment_result": ("MomentResult",),
    "_formats.symbolic.logdet": ("logdet",),
    "_api.problem": ("Problem", "maximize", "minimize", "read"),
    "_api.proofs": ("prove", "sos_decompose"),
    "_api.results": ("Relaxation", "Result"),
    "_api.sos_program": ("SOSProgram",),
    "_api.sos_result": ("SOSResult",),
    "_api.sweeps": ("compare", "solve_many"),
    "_formats.symbolic.semidefinite": ("psd",),
    "_search.status": ("Status", "StopReason"),
    "_support.errors": ("CertificationError", "ModelError", "ParseError", "SosSparseError", "TooLargeError"),
}


def __getattr__(name: str) -> _typing.Any:
    if name in ("control", "plot", "pyomo", "sparsepop", "verifier"):
        return _importlib.import_module(f"sossparse.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(_importlib.import_module(f"sossparse.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'sossparse' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
