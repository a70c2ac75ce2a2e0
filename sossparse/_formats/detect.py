"""Reading a problem file of any format, which its suffix or else its first lines tell."""

import re
from collections.abc import Callable
from pathlib import Path

from sossparse._formats.ampl.header import FIRST_LINES, is_binary_nl
from sossparse._formats.ampl.reader import parse_nl
from sossparse._formats.gams.reader import parse_gams
from sossparse._formats.matlab.mat_file import is_mat_file
from sossparse._formats.matpower.reader import parse_mat_case, parse_matpower
from sossparse._formats.other_formats import reject_other_formats
from sossparse._formats.poema import parse_poema
from sossparse._problem.translation import Translation
from sossparse._support.errors import ParseError
from sossparse._support.files import PathLike, decoded, read_bytes

_SUFFIXES = {".json": parse_poema, ".m": parse_matpower}


def read_file(path: PathLike, objective: int | None = None) -> Translation:
    """The problem in a file, with its polynomial problem. `objective` chooses among those of an .nl file."""
    data, suffix = read_bytes(path), Path(path).suffix.lower()
    if is_binary_nl(data):
        return parse_nl(data, str(path), objective)
    if is_mat_file(data) or suffix == ".mat":
        return parse_mat_case(data, str(path))
    text = decoded(data, path)
    if not text.strip():
        raise ParseError(f"{path}: the file is empty")
    reject_other_formats(text, path)
    parser = _parser_for(text)
    if re.match(r"\s*[gG]" + FIRST_LINES, text) or (suffix == ".nl" and parser is None):
        return parse_nl(data, str(path), objective)
    return (parser or _SUFFIXES.get(suffix, parse_gams))(text, str(path))


def _parser_for(text: str) -> Callable[[str, str], Translation] | None:
    if re.match(r"\s*[{\[]", text):
        return parse_poema
    return parse_matpower if re.match(r"(?:\s*+%.*+)*+\s*+(?:function\s|mpc\.\w+\s*=)", text) else None
