"""Variables with indices, which a scalar model needs for its ordered sets. Each member becomes a scalar variable.

    Set i / 1*3 /;  SOS2 Variable w(i);  w.up(i) = 1;  e.. w('1') + w('2') + w('3') =e= 1;

Members that differ only in their last index are in one ordered set. As in GAMS, labels are ordered by their first
appearance in the file, and their case does not matter.
"""

import re
from collections.abc import Iterator
from itertools import product
from math import prod

from sossparse._formats.fault import Fault
from sossparse._formats.gams.tokens import ONLY_SCALAR, Token

# The labels and the members of variables that a file may declare, with the tokens that its assignments over sets make.
_MOST_MEMBERS = 200_000
_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")


class IndexedVariables:
    """The sets and indexed variables of a GAMS file, keyed by lowercase names."""

    def __init__(self) -> None:
        self._sets: dict[str, list[str]] = {}
        self._domains: dict[str, list[str]] = {}
        # For each label in lowercase: its place in the order of appearance, and its first spelling.
        self._labels: dict[str, tuple[int, str]] = {}
        self._count = 0

    def has(self, name: str) -> bool:
        return name.lower() in self._domains

    def declare_sets(self, tokens: list[Token]) -> None:
        """Reads a declaration of sets. Each is a name, perhaps a text, and its labels between slashes."""
        slashes = [place for place, token in enumerate(tokens) if token.text == "/"]
        if not slashes or len(slashes) % 2 or slashes[-1] != len(tokens) - 1:
            raise Fault(tokens[0].line if tokens else 0, "sets are read only with their labels, as in: Set i / 1*3 /;")
        for after, start, end in zip([-1, *slashes[1::2]], slashes[::2], slashes[1::2]):
            head = [token for token in tokens[after + 1 : start] if token.text != ","]
            if (
                not head
                or head[0].kind != "name"
                or head[0].text.lower() in self._sets
                or any(t.text == "(" for t in head)
            ):
                raise Fault(tokens[start].line, "a set needs a new name, and subsets are not supported")
            labels = [label for entry in _entries(tokens[start + 1 : end]) for label in self._labels_of(entry)]
            for label in labels:
                self._labels.setdefault(label.lower(), (len(self._labels), label))
            self._sets[head[0].text.lower()] = [label for _, label in sorted({self._labels[x.lower()] for x in labels})]

    def _labels_of(self, entry: list[Token]) -> list[str]:
        """The labels that one entry of a set stands for: itself, or a range such as a1*a5."""
        texts = [_unquoted(token) for token in entry]
        if len(entry) == 1 and entry[0].kind != "symbol":
            return texts
        first, last = (_NUMBERED.fullmatch(text) for text in (texts[0], texts[-1]))
        if texts[1:-1] != ["*"] or not first or not last or first[1] != last[1] or int(first[2]) > int(last[2]):
            raise Fault(entry[0].line, f"expected a label or a range such as a1*a5, found {' '.join(texts)[:40]!r}")
        self._count_members(int(last[2]) - int(first[2]), entry[0].line)
        return [f"{first[1]}{number:0{len(first[2])}}" for number in range(int(first[2]), int(last[2]) + 1)]

    def without_domains(self, tokens: list[Token]) -> list[Token]:
        """A declaration of variables without its lists of sets, which are remembered."""
        kept, place = [], 0
        while place < len(tokens):
            kept.append(name := tokens[place])
            indices, end = _indices(tokens, place + 1)
            domain = [index.text.lower() for index in indices]
            if name.kind == "name" and domain and all(index in self._sets for index in domain):
                if self._domains.setdefault(name.text.lower(), domain) != domain:
                    raise Fault(name.line, f"{name.text} is declared with two different lists of sets")
                place = end
            else:
                place += 1
        return kept

    def members(self, name: str) -> Iterator[tuple[str, str]]:
        """The scalar variables of a declared name, each with the name of its ordered set. A plain one has none."""
        if not self.has(name):
            yield name, ""
            return
        sets = [self._sets[index] for index in self._domains[name.lower()]]
        self._count_members(prod(map(len, sets)), 0)
        for labels in product(*sets):
            yield _member(name, list(labels)), _member(name, list(labels[:-1])).lower()

    def scalar_forms(self, tokens: list[Token]) -> Iterator[list[Token]]:
        """A statement with the names of members for x('a') and x.up('a'). An assignment to x.up(i) gives several."""
        if not self._domains:
            yield tokens
            return
        is_assignment = self.has(tokens[0].text) and [token.text for token in tokens[1:2]] == ["."]
        indices = _indices(tokens, 3)[0] if is_assignment else []
        running = list(dict.fromkeys(index.text.lower() for index in indices if index.text.lower() in self._sets))
        if running:
            self._count_members(prod(len(self._sets[name]) for name in running), tokens[0].line)
        for labels in product(*(self._sets[name] for name in running)):
            yield list(self._with_members(tokens, dict(zip(running, labels))))

    def _with_members(self, tokens: list[Token], running: dict[str, str]) -> Iterator[Token]:
        """The tokens, with each indexed variable such as x('1') replaced by the name of that member.

        `running` has the current label of each set that a statement runs over.
        """
        place = 0
        while place < len(tokens):
            name = tokens[place]
            if name.kind != "name" or not self.has(name.text):
                yield name
                place += 1
                continue
            suffix = tokens[place + 1 : place + 3] if [t.text for t in tokens[place + 1 : place + 2]] == ["."] else []
            indices, place = _indices(tokens, place + 1 + len(suffix))
            labels = [
                _unquoted(index) if index.kind == "text" else running.get(index.text.lower()) for index in indices
            ]
            if len(labels) != len(self._domains[name.text.lower()]) or None in labels:
                raise Fault(
                    name.line,
                    f"{name.text} needs a quoted label for each of its sets, as in {name.text}('1'); {ONLY_SCALAR}",
                )
            yield name._replace(text=_member(name.text, list(map(str, labels))))
            yield from suffix

    def _count_members(self, count: int, line: int) -> None:
        self._count += count
        if self._count > _MOST_MEMBERS:
            raise Fault(line, f"the sets and their variables have more than {_MOST_MEMBERS:,} members", too_large=True)


def _member(name: str, labels: list[str]) -> str:
    return f"{name}[{','.join(labels)}]"


def _unquoted(token: Token) -> str:
    return token.text[1:-1] if token.kind == "text" else token.text


def _entries(tokens: list[Token]) -> Iterator[list[Token]]:
    """Commas and line ends separate them."""
    entry: list[Token] = []
    for token in tokens:
        if entry and (token.text == "," or token.line > entry[-1].line):
            yield entry
            entry = []
        if token.text != ",":
            entry.append(token)
    if entry:
        yield entry


def _indices(tokens: list[Token], start: int) -> tuple[list[Token], int]:
    """The entries of a list such as (i, 'a') that begins at `start`, and the place after it; or none, and `start`."""
    if start < len(tokens) and tokens[start].text == "(":
        for place in range(start + 2, len(tokens), 2):
            if tokens[place].text == ")":
                return tokens[start + 1 : place : 2], place + 1
            if tokens[place].text != ",":
                break
    return [], start
