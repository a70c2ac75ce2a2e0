"""MATLAB's structs in Python."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sossparse._support.errors import ModelError


class Struct(dict[str, Any]):
    """A dictionary whose entries are also attributes, so that `POP.xVect` reads as it does in MATLAB."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def fields_of(value: Any, what: str) -> dict[str, Any]:
    """The fields of a struct, given as a mapping, as an object with attributes, or as `scipy.io.loadmat` returns it."""
    while isinstance(value, np.ndarray) and value.size == 1:
        value = value.reshape(-1)[0]
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.void) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if hasattr(value, "__dict__"):
        return {name: field for name, field in vars(value).items() if not name.startswith("_")}
    raise ModelError(f"{what} must be a mapping of field names to values, not {type(value).__name__}")


def is_empty(value: Any) -> bool:
    """MATLAB's []."""
    return (
        value is None
        or (isinstance(value, list | tuple | str) and not value)
        or (isinstance(value, np.ndarray) and not value.size)
    )
