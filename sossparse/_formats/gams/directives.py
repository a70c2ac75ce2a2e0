"""GAMS's comments and `$` lines. They are decided as in a run without parameters; none is ever run or followed."""

import re
from collections.abc import Iterator

from sossparse._formats.fault import Fault
from sossparse._formats.gams.tokens import QUOTED

_DIRECTIVE = re.compile(r"\$?\$?\s*([A-Za-z]*)\s*(.*)")
_IS_SET = re.compile(r"(not\s+)?set(global|local|)\s+(\w+)\s*(.*)", re.IGNORECASE)
_WORD = r"""('[^']*'|"[^"]*"|[^\s=]+)"""
_COMPARISON = re.compile(rf"(not\s+)?{_WORD}\s*==\s*{_WORD}\s*(.*)", re.IGNORECASE)
_SETTING = re.compile(r"(\w+)\s*=?\s*(.*)")
_MACRO = re.compile(r"%([\w.]+)%")
# Macros that cite each other can double in length on every line.
_LONGEST_MACRO = 1000
_SCOPES = ("local", "", "global")
# These shape only GAMS's listing or its checks of sets. They take no argument, one word, or the rest of the line.
_SWITCHES = re.compile(
    r"(on|off)(listing|digit|symxref|symlist|uellist|uelxref|upper|empty|dollar|include|warning)|eject|single|double"
)
_WITH_A_WORD = ("label", "lines", "stars")
_WITH_TEXT = ("title", "stitle", "hidden", "remark", "log")


class Preprocessor:
    """Turns a GAMS file into the lines that would be compiled, keeping track of its macros and conditions."""

    def __init__(self) -> None:
        self._macros: dict[str, dict[str, str]] = {scope: {} for scope in _SCOPES}
        self._signs = {"eolcom": ["!!"], "inline": ["/*", "*/"]}
        self._active: set[str] = set()
        self._text_since = self._comment_since = 0
        self._label: tuple[str, int] | None = None
        self._skips_next = self._ended = False

    def lines(self, text: str) -> Iterator[tuple[int, str]]:
        """The numbered lines that GAMS would compile: comments are removed, and the $ directives are obeyed."""
        for number, line in enumerate(text.split("\n"), 1):
            word, rest = _split(line.strip()) if line.lstrip().startswith("$") else ("", "")
            if self._text_since:
                if word == "offtext":
                    self._text_since = 0
            elif self._label:
                self._label = None if word == "label" and rest.lower().split()[:1] == [self._label[0]] else self._label
            elif self._skips_next:
                self._skips_next = line.startswith("*") or not line.strip()
            elif line.lstrip().startswith("$") and not self._comment_since:
                line = self._obey(line.strip(), number)
                if self._ended:
                    return
                yield number, self._expanded(self._without_comments(line, number))
            elif self._comment_since or not line.startswith("*"):
                yield number, self._expanded(self._without_comments(line, number))
        if self._text_since:
            raise Fault(self._text_since, "$ontext has no $offtext")
        if self._comment_since:
            raise Fault(self._comment_since, f"the comment that opens here has no {self._signs['inline'][1]}")
        if self._label:
            raise Fault(self._label[1], f"$goto {self._label[0]} has no later $label; only forward jumps are supported")

    def _without_comments(self, line: str, number: int) -> str:
        """The line less its end-of-line and inline comments. An inline comment may go on over several lines."""
        if not self._active:
            return line
        openings = "|".join(f"(?P<{kind}>{re.escape(self._signs[kind][0])})" for kind in sorted(self._active))
        pattern = re.compile(f"{openings}|{QUOTED}")
        closing = self._signs["inline"][1]
        kept, start = list[str](), 0
        while True:
            if self._comment_since:
                if (end := line.find(closing, start)) < 0:
                    return " ".join(kept)
                start, self._comment_since = end + len(closing), 0
            comment = next((match for match in pattern.finditer(line, start) if match.lastgroup), None)
            kept.append(line[start : comment.start() if comment else None])
            if not comment or comment.lastgroup == "eolcom":
                return " ".join(kept)
            start, self._comment_since = comment.end(), number

    def _obey(self, text: str, line: int) -> str:
        """Takes note of all the options on a `$` line. Returns the statement that a true `$if` guards, if any."""
        while text:
            word, text = _split(text)
            if word in ("if", "ifi"):
                holds, text = self._condition(text, line, word == "ifi")
                self._skips_next = not holds and not text
                if not holds or not text.startswith("$"):
                    return text if holds else ""
            elif word in _WITH_TEXT:
                return ""
            elif word in _WITH_A_WORD:
                text = "".join(text.split(maxsplit=1)[1:])
            elif not _SWITCHES.fullmatch(word):
                text = self._option(word, text, line)
            text = text.removeprefix(";").lstrip()
            if "eolcom" in self._active and text.startswith(self._signs["eolcom"][0]):
                return ""
        return ""

    def _option(self, word: str, text: str, line: int) -> str:
        """Applies one $ option, such as $eolcom or $set. Returns the rest of the line."""
        kind = "eolcom" if "eolcom" in word else "inline"
        if word in ("eolcom", "inlinecom"):
            count = len(self._signs[kind])
            words = text.split(maxsplit=count)
            self._signs[kind], text = (
                words[:count] if len(words) >= count else self._signs[kind],
                "".join(words[count:]),
            )
            self._active.add(kind)
        elif word in ("oneolcom", "oninline", "offeolcom", "offinline"):
            (self._active.add if word.startswith("on") else self._active.discard)(kind)
        elif word in ("set", "setglobal", "setlocal") and (setting := _SETTING.fullmatch(self._expanded(text))):
            if len(setting[2]) > _LONGEST_MACRO:
                raise Fault(line, f"${word} gives a text of more than {_LONGEST_MACRO:,} characters", too_large=True)
            self._macros[word[3:]][setting[1].lower()] = self._without_comments(setting[2], line).strip().strip("'\"")
            return ""
        elif word == "goto" and text:
            self._label = self._expanded(text).lower().split()[0], line
            return ""
        elif word in ("ontext", "exit"):
            self._text_since = line if word == "ontext" else 0
            self._ended = word == "exit"
            return ""
        elif "include" in word:
            raise Fault(line, f"${word} is never followed; paste the included text into this file")
        else:
            raise Fault(
                line, f"the directive ${word or text[:20]} is not supported and could change the problem; remove it"
            )
        return text

    def _condition(self, text: str, line: int, ignore_case: bool) -> tuple[bool, str]:
        """Whether the condition of a $if holds, and the rest of its line."""
        if match := _IS_SET.fullmatch(text):
            scopes = [match[2].lower()] if match[2] else _SCOPES
            return any(match[3].lower() in self._macros[scope] for scope in scopes) != bool(match[1]), match[4]
        if match := _COMPARISON.fullmatch(text):
            left, right = (self._expanded(side.strip("'\"")) for side in match.group(2, 3))
            # GAMS knows values such as %system.filesys% that we do not.
            if not any("." in name for name in _MACRO.findall(left + " " + right)):
                equal = left.lower() == right.lower() if ignore_case else left == right
                return equal != bool(match[1]), match[4]
        raise Fault(line, f"the condition of '$if {text[:60]}' is not supported; remove the line")

    def _expanded(self, text: str) -> str:
        def value(match: re.Match[str]) -> str:
            name = match[1].lower()
            unset = "" if re.fullmatch(r"gams\.u(ser)?[1-5]", name) else match[0]
            return next((known[name] for known in self._macros.values() if name in known), unset)

        return _MACRO.sub(value, text) if "%" in text else text


def _split(text: str) -> tuple[str, str]:
    match = _DIRECTIVE.fullmatch(text)
    return (match[1].lower(), match[2]) if match else ("", text)
