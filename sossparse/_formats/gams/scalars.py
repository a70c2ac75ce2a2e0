"""Declarations of named numbers, as in: Scalar g "gravity" / 9.81 /, m / -2 /;"""

from collections.abc import Iterator

from sossparse._formats.fault import Fault
from sossparse._formats.gams.tokens import Token


def scalars(tokens: list[Token]) -> Iterator[tuple[Token, list[Token]]]:
    """The name of each scalar in a declaration, with the tokens of its value.

    Explanatory text may stand between the two.
    """
    position = 0
    while position < len(tokens):
        name = tokens[position]
        slashes = [place for place in range(position, len(tokens)) if tokens[place].text == "/"][:2]
        if name.kind != "name" or len(slashes) < 2 or tokens[slashes[0]].line > name.line:
            raise Fault(name.line, "a scalar needs a name and its value on one line, as in: Scalar g / 9.81 /;")
        text = tokens[position + 1 : slashes[0]]
        value = tokens[slashes[0] + 1 : slashes[1]]
        if any(token.text in (",", "(") for token in text):
            raise Fault(name.line, f"{name.text} has no value or has sets; only scalars with a value are supported")
        if [token.kind for token in value if token.text not in ("+", "-")] != ["number"] or len(value) > 2:
            raise Fault(name.line, f"the value of {name.text} must be one number")
        yield name, value
        position = slashes[1] + 1
        if position < len(tokens) and tokens[position].text == ",":
            position += 1
