"""The text of a MATLAB file as tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_NUMBER = r"(?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(
    r"(?P<comment>[%#].*)|(?P<continuation>\.\.\..*)"
    rf"|(?P<number>{_NUMBER})"
    r"|(?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)"
    r"""|(?P<symbol>(?<=[\w)\]}'])'|\.[*/^']|[=~!<>]=|&&|\|\|)"""
    r"""|(?P<text>'[^']*+(?:''[^']*+)*+'|"[^"]*+")"""
    r"""|(?P<other>['"].*|\S)""",
    re.ASCII,
)
# Nearly all of a case file is lines of plain numbers in a table. Each becomes one token, which is much quicker.
_PLAIN_ROW = re.compile(rf"\s*+((?:[-+]?(?>{_NUMBER})(?:[\s,]++|(?=[;%])|$))++);?\s*+(?:%.*)?", re.ASCII)


class Token(NamedTuple):
    """One word of a MATLAB script.

    `kind` is "number", "name", "text", "symbol" or "row". Within a table it matters whether a space comes first.
    """

    kind: str
    text: str
    line: int
    follows_space: bool = False


def tokens_of(text: str) -> Iterator[Token]:
    """The tokens of a MATLAB script.

    A line end is the symbol "\\n", and the file ends with that and the empty symbol.
    """
    comments = 0
    brackets = list[str]()
    is_continued = False
    number = 0
    for number, line in enumerate(text.split("\n"), 1):
        bare = line.strip()
        if bare in ("%{", "#{"):
            comments += 1
        elif comments and bare in ("%}", "#}"):
            comments -= 1
        if comments or bare.startswith(("%", "#")):
            continue
        if brackets[-1:] == ["["] and not is_continued and (row := _PLAIN_ROW.fullmatch(line)):
            yield Token("row", row[1], number)
        else:
            is_continued = False
            for match in _TOKEN.finditer(line):
                kind, word = str(match.lastgroup), match[0]
                if kind in ("comment", "continuation"):
                    is_continued = kind == "continuation"
                    continue
                if word in ("(", "[", "{"):
                    brackets.append(word)
                elif word in (")", "]", "}") and brackets:
                    brackets.pop()
                follows_space = not match.start() or line[match.start() - 1].isspace()
                yield Token("symbol" if kind == "other" else kind, word, number, follows_space)
        if not is_continued:
            yield Token("symbol", "\n", number)
    yield Token("symbol", "\n", number)
    while True:
        yield Token("symbol", "", number)
