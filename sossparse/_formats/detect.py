"""Reading a problem file of any format, which its suffix or else its first lines tell."""

import re
from collections.abc import Callable
from pathlib import Path

from sossparse._formats.ampl.reader import parse_nl
from sossparse._formats.gams.reader import parse_gams
from sossparse._formats.matpower.reader import parse_matpower
from sossparse._formats.poema import parse_poema
from sossparse._problem.translation import Translation
from sossparse._support.errors import ParseError
from sossparse._support.files import PathLike, decoded, read_bytes

# After its letter, the header of an .nl file has numbers, a comment, and then a line of numbers.
_NL_HEADER = r"[-+.eE0-9 \t]*+(?:#[^\r\n]*+)?[\r\n]\s*+[0-9]+[ \t]+[0-9]"
_SUFFIXES = {".json": parse_poema, ".nl": parse_nl, ".m": parse_matpower}


def read_file(path: PathLike) -> Translation:
    """The problem in a file, with its polynomial problem."""
    data = read_bytes(path)
    if re.match(b"[bhzBHZ]" + _NL_HEADER.encode(), data):
        raise ParseError(
            f"{path}: this is a binary .nl file, and only the text form is read; "
            "in AMPL, use 'option nl_comments 1;' before solve, or 'write gSTUB;'"
        )
    text = decoded(data, path)
    if not text.strip():
        raise ParseError(f"{path}: the file is empty")
    return (_parser_for(text) or _SUFFIXES.get(Path(path).suffix.lower(), parse_gams))(text, str(path))


def _parser_for(text: str) -> Callable[[str, str], Translation] | None:
    if re.match(r"\s*[{\[]", text):
        return parse_poema
    if re.match(r"\s*g" + _NL_HEADER, text):
        return parse_nl
    return parse_matpower if re.match(r"(?:\s*+%.*+)*+\s*+(?:function\s|mpc\.\w+\s*=)", text) else None
