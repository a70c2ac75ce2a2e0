"""GAMS text to tokens, grouped by semicolons."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Token(NamedTuple):
    kind: str  # "name", "number", "text" or "symbol"
    text: str
    line: int


ONLY_SCALAR = (
    "only scalar GAMS models are read, without indexed equations, parameters or tables; GAMS writes that form with the "
    "solver Convert, as in: gams model.gms nlp=convert"
)
# An apostrophe within a word opens no quotation.
QUOTED = r"""(?<!\w)'[^']{0,255}'|"[^"]{0,255}\""""
_TOKEN = re.compile(
    r"(?P<name>[A-Za-z_][A-Za-z0-9_]*)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<text>{QUOTED})"
    r"|(?P<symbol>=[A-Za-z]=|\.\.|\*\*|\S)"
)


def statements(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[list[Token], bool]]:
    """The tokens up to each semicolon, and whether there was one."""
    tokens: list[Token] = []
    for number, line in lines:
        for match in _TOKEN.finditer(line):
            word = match.group()
            if word == ";":
                if tokens:
                    yield tokens, True
                tokens = []
            elif not tokens and word in ("*", "**"):
                break  # No statement starts with a star, so this is an indented or trailing comment.
            else:
                tokens.append(Token(str(match.lastgroup), word, number))
    if tokens:
        yield tokens, False
