"""Formats that are not read. Each is known by its first lines, so that the error can say how to convert it."""

import re

from sossparse._support.errors import ParseError
from sossparse._support.files import PathLike

_BY_SCIP = "SCIP converts it to an .nl file, which is read: scip -c 'read FILE write problem model.nl quit'"
# The name of each format, how its text begins after any comments, and the advice.
_FORMATS = (
    ("LP", r"(?:\s*+\\.*+)*+\s*+(?i:(?:min|max)(?:imi[sz]e|imum)?[ \t]*+(?:$|:|\w+\s*:))", _BY_SCIP),
    ("MPS", r"(?:\s*+\*.*+)*+\s*+(?:NAME\b.*+\s++)?(?:OBJSENSE\s++\w++\s++)?ROWS\s*$", _BY_SCIP),
    ("OSiL", r"\s*+(?:<[?!][^>]*+>\s*+)*+<(?:\w+:)?osil\b", _BY_SCIP),
    (
        "SMT-LIB",
        r"(?:\s*+;.*+)*+\s*+\(\s*(?:set-(?:logic|info|option)|declare-\w+|define-fun|assert)\b",
        "state its assertions with SymPy, or give them to `sossparse prove` as hypotheses",
    ),
)


def reject_other_formats(text: str, path: PathLike) -> None:
    """Raises ParseError if the text is in one of these formats."""
    for name, beginning, advice in _FORMATS:
        if re.match(beginning, text, re.MULTILINE):
            raise ParseError(f"{path}: this is in the {name} format, which is not read; {advice}")
