"""The numbers, tables and texts that a MATLAB function assigns to the fields of a struct. It is never run."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sossparse._algebra.numbers import Rational, from_decimal
from sossparse._formats.fault import Fault
from sossparse._support.errors import TooLargeError

# A sign belongs to its number: "1 -2" is two numbers, while "1 - 2" and "1-2" are arithmetic, which is refused.
_TOKEN = re.compile(
    r"(?P<rest>[%#].*|\.\.\..*)"
    r"|(?P<number>[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[Ii]nf)(?![^\s,;\]}%#]))"
    r"|(?P<word>[\w.]+)"
    r"""|(?P<text>'[^']*+(?:''[^']*+)*+'|"[^"]*+")"""
    r"|(?P<symbol>['\"].*|\S)",
    re.ASCII,
)
_ENDS = ("\n", ";", ",")


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class Row(NamedTuple):
    line: int
    values: list[Rational]


class Field(NamedTuple):
    """A number is a table of one row. Of a cell array only its texts are kept."""

    line: int
    rows: list[Row]
    texts: list[str]


def read_fields(text: str) -> dict[str, Field]:
    """As in MATLAB, a later assignment replaces an earlier one."""
    tokens, struct, fields, has_ended = _tokens(text), None, dict[str, Field](), False
    for first in tokens:
        if first.text in _ENDS:
            continue
        if first.text == "function" and struct is None:
            struct = _returned_name(tokens, first.line)
        elif first.text in ("end", "endfunction", "return"):
            has_ended = True
        else:
            struct = struct or "mpc"
            owner, _, name = first.text.partition(".")
            if has_ended or owner != struct or not name or next(tokens).text != "=":
                raise _code(first)
            fields[name] = _value(tokens, first.line)
            if (end := next(tokens)).text not in _ENDS:
                raise _code(end)
    return fields


def _tokens(text: str) -> Iterator[_Token]:
    """The last is always a line end."""
    depth = number = 0
    for number, line in enumerate(text.split("\n"), 1):
        if (bare := line.strip()) in ("%{", "#{") or depth:
            depth += (bare in ("%{", "#{")) - (bare in ("%}", "#}"))
            continue
        goes_on = False
        for match in _TOKEN.finditer(line):
            if match.lastgroup == "rest":
                goes_on = match[0][0] == "."
            else:
                yield _Token(str(match.lastgroup), match[0], number)
        if not goes_on and not bare.startswith(("%", "#")):
            yield _Token("symbol", "\n", number)
    yield _Token("symbol", "\n", number)


def _returned_name(tokens: Iterator[_Token], line: int) -> str:
    words = list[str]()
    for token in tokens:
        if token.text in ("\n", ";"):
            break
        words += [token.text] * (token.text not in ("[", "]"))
    if words[1:2] != ["="]:
        raise Fault(
            line, "the function must return one struct, as in version 2 of the format; convert it with savecase"
        )
    return words[0]


def _value(tokens: Iterator[_Token], line: int) -> Field:
    first, field = next(tokens), Field(line, [], [])
    if first.kind in ("number", "text"):
        return (
            Field(line, [Row(line, [_number(first)])], [])
            if first.kind == "number"
            else Field(line, [], [first.text[1:-1]])
        )
    if first.text not in ("[", "{"):
        raise _code(first)
    closing, starts_row = "]" if first.text == "[" else "}", True
    for token in tokens:
        if token.text == closing:
            return field
        if token.kind == "number":
            if starts_row:
                field.rows.append(Row(token.line, []))
            field.rows[-1].values.append(_number(token))
            starts_row = False
        elif token.kind == "text":
            field.texts.append(token.text[1:-1])
        elif token.text in _ENDS:
            starts_row |= token.text != ","
        else:
            raise _code(token)
    raise Fault(line, f"the table that starts here has no {closing}; is the file cut short?")


def _number(token: _Token) -> Rational:
    try:
        return float(token.text) if token.text[-1] == "f" else from_decimal(token.text)
    except TooLargeError as error:
        raise Fault(token.line, str(error), too_large=True) from None


def _code(token: _Token) -> Fault:
    found = "a statement that breaks off" if token.text == "\n" else repr(token.text[:40])
    return Fault(
        token.line,
        f"found {found}, but only plain numbers, tables and texts are read, and the file is never run; "
        "in MATPOWER, savecase(name, loadcase(...)) writes that form",
    )
