"""Where one GAMS statement ends and the next begins: at a semicolon, or without one at a keyword."""

from collections.abc import Container, Iterator

from sossparse._formats.fault import Fault
from sossparse._formats.gams.model import KINDS
from sossparse._formats.gams.tokens import ONLY_SCALAR, Token

_DECLARATIONS = ("variable", "variables", "equation", "equations", "model", "models")
_DATA = ("set", "sets", "scalar", "scalars", "parameter", "parameters", "table", "alias")
_KEYWORDS = frozenset((*_DECLARATIONS, *KINDS, *_DATA, "solve", "option", "options", "display"))


def split_at_keywords(tokens: list[Token], names: Container[str]) -> Iterator[list[Token]]:
    """A keyword starts a statement, unless it is one of the declared `names`, or stands within explanatory text."""
    start, is_declaration = 0, False
    # In a declaration, the first word of an entry is a name; the second starts its text, and may not be a keyword.
    words_in_entry = 0
    for place, token in enumerate(tokens):
        word, before = token.text.lower(), tokens[place - 1]
        if token.line > before.line or before.text in (",", "/") or before.kind == "text":
            words_in_entry = 0
        continues_head = place == start + 1 and before.text.lower() in KINDS
        is_text = is_declaration and words_in_entry > 1
        if place == 0 or (not continues_head and not is_text and word not in names and _is_keyword(tokens, place)):
            if place:
                yield tokens[start:place]
            start = place
            is_declaration = word in (*_DECLARATIONS, *KINDS)
            words_in_entry = 0
        elif not continues_head:
            words_in_entry += 1
    yield tokens[start:]


def _is_keyword(tokens: list[Token], place: int) -> bool:
    word, following = tokens[place].text.lower(), tokens[place + 1 : place + 2]
    if word not in _KEYWORDS or not following or following[0].kind not in ("name", "text"):
        return False
    return word not in KINDS or following[0].text.lower() in ("variable", "variables")


def reject_swallowed(tokens: list[Token]) -> None:
    """A statement that is skipped must not hide the next one behind a missing semicolon."""
    for place, token in enumerate(tokens):
        is_assignment = token.text == "." and [following.text for following in tokens[place + 2 : place + 3]] == ["="]
        if token.text == ".." or is_assignment:
            raise Fault(token.line, "a semicolon is missing before this statement")


def declared(tokens: list[Token]) -> Iterator[Token]:
    """The names in a declaration. Commas and line ends separate them; what follows a name is explanatory text."""
    reject_swallowed(tokens)
    name = None
    for place, token in enumerate(tokens):
        if token.text == ",":
            name = None
        elif name is None or token.line > name.line or (tokens[place - 1].kind == "text" and tokens[place - 2] is name):
            if token.kind != "name":
                raise Fault(token.line, f"expected a name, found '{token.text}'")
            name = token
            yield name
        elif token.text == "/" or (token.text == "(" and tokens[place - 1] is name):
            raise Fault(
                token.line, f"{name.text} is declared with sets or data, which are not supported; {ONLY_SCALAR}"
            )
        elif token.kind == "text" and tokens[place - 1] is not name and not {",", ";"}.isdisjoint(token.text):
            raise Fault(token.line, f"it is unclear where the text after {name.text} ends; put all of it in quotes")
