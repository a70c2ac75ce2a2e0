"""GAMS text to statements of tokens, without comments and `$` lines. No directive is ever run or followed."""

import re
from collections.abc import Iterator
from typing import NamedTuple


class Token(NamedTuple):
    kind: str  # "name", "number", "text" or "symbol"
    text: str
    line: int


class Fault(Exception):
    """A fault at a line of the file; the reader adds the file's name and the equation."""

    def __init__(self, line: int, message: str, too_large: bool = False) -> None:
        super().__init__(message)
        self.line, self.too_large = line, too_large


_TOKEN = re.compile(
    r"(?P<name>[A-Za-z_][A-Za-z0-9_]*)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"""|(?P<text>'[^']{0,255}'|"[^"]{0,255}")"""
    r"|(?P<symbol>=[A-Za-z]=|\.\.|\*\*|\S)"
)
_DIRECTIVE = re.compile(r"\$\$?\s*([A-Za-z]*)\s*(.*)")
_IS_SET = re.compile(r"(not\s+)?set(?:global|local)?\s+(\w+)\s*(.*)", re.IGNORECASE)
_WORD = r"""('[^']*'|"[^"]*"|[^\s=]+)"""
_COMPARISON = re.compile(rf"(not\s+)?{_WORD}\s*==\s*{_WORD}\s*(.*)", re.IGNORECASE)
_LISTING = re.compile(
    r"(on|off)(listing|digit|symxref|symlist|uellist|uelxref|upper|empty|dollar|include|warning)"
    r"|s?title|label|eject|hidden|remark|log|single|double|lines|stars"
)


def statements(text: str) -> Iterator[tuple[list[Token], bool]]:
    """Each statement's tokens, and whether a semicolon ended it."""
    tokens: list[Token] = []
    for number, line in _Preprocessor().lines(text):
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


class _Preprocessor:
    def __init__(self) -> None:
        self._macros: dict[str, str] = {}
        self._end_of_line: str | None = None
        self._inline: re.Pattern[str] | None = None
        self._text_since = 0

    def lines(self, text: str) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(text.split("\n"), 1):
            directive = _DIRECTIVE.fullmatch(line.strip())
            if self._text_since:
                if directive and directive[1].lower() == "offtext":
                    self._text_since = 0
            elif directive:
                if not self._obey(directive[1].lower(), directive[2], number):
                    return
            elif not line.startswith("*"):
                if self._inline:
                    line = self._inline.sub(" ", line)
                yield number, line.partition(self._end_of_line)[0] if self._end_of_line else line
        if self._text_since:
            raise Fault(self._text_since, "$ontext has no $offtext")

    def _obey(self, word: str, rest: str, line: int) -> bool:
        """Take note of a directive; False ends the file."""
        while word in ("if", "ifi"):
            holds, action = self._condition(rest, line, word == "ifi")
            if not holds:
                return True
            directive = _DIRECTIVE.fullmatch(action)
            if not directive:
                raise Fault(line, "a conditional statement ($if) is not supported; write it without the condition")
            word, rest = directive[1].lower(), directive[2]
        arguments = rest.split()
        if word == "ontext":
            self._text_since = line
        elif word in ("set", "setglobal", "setlocal") and arguments:
            self._macros[arguments[0].lower()] = " ".join(arguments[1:]).strip("'\"")
        elif word in ("eolcom", "oneolcom", "offeolcom"):
            self._end_of_line = None if word == "offeolcom" else (arguments or ["!!"])[0]
        elif word in ("inlinecom", "oninline", "offinline"):
            opening, closing = map(re.escape, arguments if len(arguments) == 2 else ("/*", "*/"))
            self._inline = None if word == "offinline" else re.compile(f"{opening}.{{0,1000}}?{closing}")
        elif "include" in word and not _LISTING.fullmatch(word):
            raise Fault(line, f"${word} is never followed; paste the included text into this file")
        elif word != "exit" and not _LISTING.fullmatch(word):
            raise Fault(line, f"the directive ${word} is not supported and could change the problem; remove it")
        return word != "exit"

    def _condition(self, text: str, line: int, ignore_case: bool) -> tuple[bool, str]:
        """Decide a condition as GAMS would when started with no command-line parameters."""
        if match := _IS_SET.fullmatch(text):
            return (match[2].lower() in self._macros) != bool(match[1]), match[3]
        if match := _COMPARISON.fullmatch(text):
            left, right = (re.sub(r"%([\w.]+)%", self._expand, side.strip("'\"")) for side in match.group(2, 3))
            equal = left.lower() == right.lower() if ignore_case else left == right
            return equal != bool(match[1]), match[4]
        raise Fault(line, f"the condition of '$if {text[:60]}' is not supported; remove the line")

    def _expand(self, match: re.Match[str]) -> str:
        name = match[1].lower()
        return "" if name.startswith("gams.u") else self._macros.get(name, match[0])
