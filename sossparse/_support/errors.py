"""The exceptions that reach users."""

from typing import Any


class SosSparseError(Exception):
    """Base of every error that sossparse raises on purpose."""


class ModelError(SosSparseError, ValueError):
    """The problem or an option is not valid."""


class ParseError(SosSparseError, ValueError):
    """A file cannot be read; the message names the place and the cause."""


class TooLargeError(SosSparseError):
    """The input, or the relaxation asked for, is past a documented limit."""


class CertificationError(SosSparseError):
    """No exact certificate could be made, or a certificate is false.

    `counterexample` maps symbols to rational numbers at which the claim fails, if such a point was found.
    """

    def __init__(self, message: str, counterexample: dict[Any, Any] | None = None) -> None:
        super().__init__(message)
        self.counterexample = counterexample
