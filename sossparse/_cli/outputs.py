"""The files that a command is to write are checked before any long work."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sossparse._support.errors import ModelError


def check_outputs(inputs: Sequence[str | None], options: dict[str, Any], *paths: str | None) -> None:
    """Raises ModelError unless each of the `paths`, and each file in the options, is writable and is no input."""
    taken = {Path(path).resolve() for path in inputs if path}
    for path in (*paths, *map(options.get, ("solver_log", "details_file", "sdpa_file"))):
        if path is not None:
            target = Path(path).resolve()
            if target.is_dir() or not target.parent.is_dir():
                cause = "it is a folder" if target.is_dir() else "no such folder"
                raise ModelError(f"{path}: cannot be written: {cause}")
            if target in taken:
                raise ModelError(f"{path} is already used as another file of this command; choose another name")
            taken.add(target)
