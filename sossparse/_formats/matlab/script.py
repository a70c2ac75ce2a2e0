"""The values that a MATLAB file assigns to the fields of a struct, worked out by a small interpreter.

It knows assignments to names and to parts of tables, arithmetic, a few functions, and `if`. It has no loops, calls no
other file and does nothing but compute numbers. Whatever it does not know is refused by name.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sossparse._algebra.numbers import Rational, from_decimal, is_finite, rational
from sossparse._formats.fault import Fault
from sossparse._formats.matlab import tables
from sossparse._formats.matlab.tables import Index, Table
from sossparse._formats.matlab.tokens import Token, tokens_of
from sossparse._support.errors import TooLargeError

# Binary operators, from those that bind least. Signs come between products and powers.
_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "!=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_ENDS = ("\n", ";", ",")
_BLOCKS = ("if", "for", "while", "switch", "try", "function")
_MOST_NESTING = 30
# The entries that a file may compute: so many, and so many more for each of its characters.
_FREE_ENTRIES, _ENTRIES_PER_CHARACTER = 200_000, 2

# For each function that returns named constants, such as idx_bus: their names and values, in the order returned.
NamedConstants = Mapping[str, Mapping[str, int]]


class Field(NamedTuple):
    """A table, or else a text or a list of texts. `lines` has the line of its assignment, and then of each row."""

    value: Any
    lines: list[int]


def read_fields(text: str, constants: NamedConstants) -> dict[str, Field]:
    """The fields of the struct that the file's function returns, or of `mpc` in a script."""
    interpreter = _Interpreter(text, constants)
    try:
        return interpreter.run()
    except (ValueError, TooLargeError) as error:
        raise Fault(interpreter.line, str(error), isinstance(error, TooLargeError)) from None


class _Interpreter:
    """Recursive descent, which works each expression out as it is read. `_token` is the next one that is unused."""

    def __init__(self, text: str, constants: NamedConstants) -> None:
        self._tokens, self._constants = tokens_of(text), constants
        self._token, self._after = next(self._tokens), next(self._tokens)
        self.line = 1
        self._entries_left = _FREE_ENTRIES + _ENTRIES_PER_CHARACTER * len(text)
        self._variables: dict[str, Field] = {}
        self._open_ifs = self._depth = 0
        # The lines of the rows of the last table that was written out; and what `end` means in the open indices.
        self._row_lines: list[int] = []
        self._lengths: list[int] = []

    def run(self) -> dict[str, Field]:
        """Interprets the whole script, and returns the fields of the struct that it defines."""
        while self._token.text in _ENDS:
            self._take()
        struct = self._returned_name() if self._token.text == "function" else "mpc"
        while self._token.text not in ("", "return", "function", "endfunction"):
            if self._token.text == "end" and not self._open_ifs:
                self._expect_nothing_more()
                break
            self._statement()
        if self._open_ifs and not self._token.text:
            raise ValueError("an if has no end; is the file cut short?")
        prefix = struct + "."
        return {name.removeprefix(prefix): field for name, field in self._variables.items() if name.startswith(prefix)}

    def _take(self) -> Token:
        token, self._token, self._after = self._token, self._after, next(self._tokens)
        self.line = token.line
        return token

    def _skip(self, *texts: str) -> bool:
        """Takes the next token if it is one of these."""
        return self._token.text in texts and bool(self._take())

    def _expect(self, *texts: str) -> None:
        if not self._skip(*texts):
            raise _unknown(self._token)

    def _returned_name(self) -> str:
        """Reads the line `function mpc = name`, and returns the name of its result."""
        words = []
        while (token := self._take()).text not in ("\n", ";", ""):
            if token.text not in ("function", "[", "]"):
                words.append(token.text)
        if words[1:2] != ["="]:
            raise ValueError(
                "the function must return one struct, as in version 2 of the format; convert it with savecase"
            )
        return words[0]

    def _expect_nothing_more(self) -> None:
        self._take()
        while self._skip(*_ENDS):
            pass
        self._expect("", "function")

    # Statements

    def _statement(self) -> None:
        """Works out one statement: an assignment, a part of an `if`, or the definition of MATPOWER's constants."""
        if self._skip(*_ENDS):
            return
        token = self._take()
        if token.text == "if":
            self._branch()
            return
        if token.text in ("else", "elseif") and self._open_ifs:
            # The branch before it was taken.
            self._skip_to("end", "endif")
            self._open_ifs -= 1
        elif token.text in ("end", "endif") and self._open_ifs:
            self._open_ifs -= 1
        elif token.text == "[":
            self._assign_constants()
        elif token.text == "define_constants":
            for name, value in (pair for constants in self._constants.values() for pair in constants.items()):
                self._variables[name] = Field(tables.table_of([[rational(value)]]), [token.line])
        elif token.kind == "name" and (self._token.text == "=" or token.text in self._variables):
            self._assign(token)
        else:
            raise _unknown(token)
        self._expect(*_ENDS)

    def _branch(self) -> None:
        """Goes on in the first branch whose condition holds, or after the end. An empty condition is false."""
        word = "if"
        while word != "else":
            condition = tables.truths(self._table(self._expression()))
            if condition.size and condition.all():
                break
            if (word := self._skip_to("elseif", "else", "end", "endif")) in ("end", "endif"):
                return
        self._open_ifs += 1

    def _skip_to(self, *words: str) -> str:
        """Passes over statements up to one of these words, outside any inner block, and returns it."""
        blocks, starts_statement = 0, True
        while (token := self._take()).text:
            if starts_statement and not blocks and token.text in words:
                return token.text
            if starts_statement and token.text in _BLOCKS:
                blocks += 1
            elif starts_statement and token.text.removeprefix("end") in ("", *_BLOCKS):
                blocks -= 1
            if token.text in ("(", "[", "{"):
                self._skip_brackets()
            starts_statement = token.text in (*_ENDS, "else")
        raise ValueError("an if has no end; is the file cut short?")

    def _skip_brackets(self) -> None:
        depth = 1
        while depth and (text := self._take().text):
            depth += {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}.get(text, 0)

    def _assign_constants(self) -> None:
        """Reads a statement such as [PQ, PV, REF] = idx_bus. The values go by position, whatever the names are."""
        names = []
        while not self._skip("]"):
            if self._token.kind != "name" and self._token.text != "~":
                raise _unknown(self._token)
            names.append(self._take().text)
            self._skip(",")
        self._expect("=")
        if len(names) > len(values := self._constants.get(self._token.text, {}).values()) or not names:
            raise _unknown(self._token)
        self._take()
        if self._skip("("):
            self._expect(")")
        for name, value in zip(names, values):
            self._variables[name] = Field(tables.table_of([[rational(value)]]), [self.line])

    def _assign(self, name: Token) -> None:
        """Works out `name = value`, or `name(rows, columns) = value`."""
        if self._skip("="):
            if any(other.startswith(name.text + ".") for other in self._variables):
                raise ValueError(f"the struct {name.text} is replaced as a whole, which is not known")
            self._count_work(len(self._variables))
            self._row_lines = []
            value = self._expression()
            self._variables[name.text] = Field(value, [name.line, *self._row_lines])
            return
        field = self._variables[name.text]
        table = self._table(field.value).copy()
        self._count_work(table.size // 100)
        rows, columns = tables.selection(table, self._indices(table))
        self._expect("=")
        value = self._table(self._expression())
        if table.dtype != value.dtype:
            table, value = tables.numbers(table), tables.numbers(value)
        shape = (rows.size, columns.size)
        if value.size != 1 and value.shape != shape and not (1 in shape and value.shape == shape[::-1]):
            raise ValueError(f"a table of shape {value.shape} is assigned to a part of shape {shape}")
        self._count_work(rows.size * columns.size)
        table[rows, columns] = value if value.size == 1 else value.reshape(shape)
        self._variables[name.text] = field._replace(value=table)

    # Expressions

    def _expression(self, in_table: bool = False, level: int = 0) -> Any:
        """The value of an expression whose operators bind at least as tightly as those of `_LEVELS[level]`."""
        if level == len(_LEVELS):
            return self._signed(in_table)
        value = self._expression(in_table, level + 1)
        while self._token.text in _LEVELS[level] and not (in_table and self._starts_an_entry()):
            symbol = self._take().text
            left = self._table(value)
            right = self._table(self._expression(in_table, level + 1))
            value = self._range(left, right) if symbol == ":" else self._combined(symbol, left, right)
        return value

    def _starts_an_entry(self) -> bool:
        """Whether a sign begins a new entry of a table: [1 -2] has two entries, while [1 - 2] and [1-2] have one."""
        return self._token.text in ("+", "-") and self._token.follows_space and not self._after.follows_space

    def _combined(self, symbol: str, left: Table, right: Table) -> Table:
        if any(first != second and 1 not in (first, second) for first, second in zip(left.shape, right.shape)):
            raise ValueError(f"the operator {symbol} has tables of shapes {left.shape} and {right.shape}")
        self._count_work(max(len(left), len(right)) * max(left.shape[1], right.shape[1]))
        return tables.combined(symbol, left, right)

    def _range(self, first: Table, last: Table) -> Table:
        ends = [*tables.numbers(first).flat, *tables.numbers(last).flat]
        if first.size != 1 or last.size != 1 or not all(map(is_finite, ends)) or self._token.text == ":":
            raise ValueError("only a range of the form first:last is known")
        self._count_work(count := max(0, int((ends[1] - ends[0]) // 1) + 1))
        return tables.table_of([[ends[0] + step for step in range(count)]])

    def _signed(self, in_table: bool, is_exponent: bool = False) -> Any:
        """Signs, and then a power: -2^2 is -4, and 2^-1 is 1/2."""
        signs = []
        while self._token.text in ("+", "-", "~", "!"):
            signs.append(self._take().text)
        value = self._operand(in_table)
        while not is_exponent and self._token.text in ("^", ".^", "'", ".'"):
            if (symbol := self._take().text).endswith("'"):
                value = self._table(value).T
            else:
                value = self._combined(symbol, self._table(value), self._table(self._signed(in_table, True)))
        for sign in reversed(signs):
            self._count_work((value := self._table(value)).size)
            if sign in "~!":
                value = ~tables.truths(value)
            else:
                value = tables.numbers(value) if sign == "+" else -tables.numbers(value)
        return value

    def _operand(self, in_table: bool) -> Any:
        """The value of a number, a text, an expression in brackets or a name.

        Within a table, MATLAB reads `a (b)` as two entries, and only `a(b)` as a call.
        """
        token = self._take()
        if token.kind == "number":
            return tables.table_of([[from_decimal(token.text)]])
        if token.kind == "text":
            return token.text[1:-1]
        self._depth += 1
        if self._depth > _MOST_NESTING:
            raise TooLargeError(f"brackets are nested more than {_MOST_NESTING} deep")
        if token.text == "(":
            value = self._expression()
            self._expect(")")
        elif token.text in ("[", "{"):
            value = self._rows(token)
        else:
            value = self._named(token, self._token.text == "(" and not (in_table and self._token.follows_space))
        self._depth -= 1
        return value

    def _named(self, name: Token, has_arguments: bool) -> Any:
        """The value of a variable or a part of it, of a constant, or of a call of a known function."""
        if name.text == "end" and self._lengths:
            return tables.table_of([[rational(self._lengths[-1])]])
        if name.text in self._variables:
            value = self._variables[name.text].value
            if not has_arguments:
                return value
            rows, columns = tables.selection(self._table(value), self._indices(value))
            self._count_work(rows.size * columns.size)
            return value[rows, columns]
        if not has_arguments and (value := tables.constant(name.text)) is not None:
            return value
        if name.text not in tables.FUNCTIONS or not self._skip("("):
            raise _unknown(name)
        arguments = [self._table(self._expression())]
        while self._skip(","):
            arguments.append(self._table(self._expression()))
        self._expect(")")
        self._count_work(arguments[0].size)
        return tables.called(name.text, arguments)

    def _indices(self, table: Table) -> list[Index]:
        """The indices in parentheses after a table. None stands for a colon."""
        self._expect("(")
        indices: list[Index] = []
        while not indices or self._skip(","):
            # A single index runs through a vector, and the first of two through the rows.
            first_length = table.size if 1 in table.shape else len(table)
            self._lengths.append(table.shape[1] if indices else first_length)
            is_colon = self._token.text == ":" and self._after.text in (",", ")")
            indices.append(None if is_colon and self._take() else self._table(self._expression()))
            self._lengths.pop()
        self._expect(")")
        return indices

    def _rows(self, opening: Token) -> Any:
        """A table that is written out. Of a cell array only the texts are kept."""
        closing = "]" if opening.text == "[" else "}"
        rows = list[list[Rational]]()
        lines = list[int]()
        texts, starts_row = [], True
        while not self._skip(closing):
            if not self._token.text:
                raise Fault(opening.line, f"the table that starts here has no {closing}; is the file cut short?")
            if self._token.text in _ENDS:
                starts_row = self._take().text != "," or starts_row
                continue
            line, entry = self._token.line, self._entry()
            if isinstance(entry, str):
                texts.append(entry)
                continue
            if starts_row or len(entry) > 1:
                if not starts_row or (len(entry) > 1 and self._token.text not in ("\n", ";", closing)):
                    raise ValueError("tables of several rows are not joined side by side here")
                rows += entry
                lines += [line] * len(entry)
            elif entry:
                rows[-1] += entry[0]
            starts_row = starts_row and not entry
        if texts or closing == "}":
            return texts
        for line, row in zip(lines, rows):
            if len(row) != len(rows[0]):
                raise Fault(line, f"this row has {len(row)} columns, and the first has {len(rows[0])}")
        self._row_lines = lines
        return tables.joined(rows)

    def _entry(self) -> str | list[list[Rational]]:
        """A text, or the rows of what stands next in a table."""
        if self._token.kind == "row":
            return [list(map(from_decimal, self._take().text.replace(",", " ").split()))]
        value = self._expression(in_table=True)
        if not (self._token.follows_space or self._token.text in (*_ENDS, "]", "}", "")):
            raise _unknown(self._token)
        if isinstance(value, str):
            return value
        self._count_work((table := self._table(value)).size)
        return table.tolist() if table.size else []

    def _table(self, value: Any) -> Table:
        if not isinstance(value, np.ndarray):
            raise ValueError("a text stands where numbers are needed")
        return value

    def _count_work(self, entries: int) -> None:
        self._entries_left -= entries
        if self._entries_left < 0:
            raise TooLargeError("the arithmetic is out of all proportion to the size of the file")


def _unknown(token: Token) -> Fault:
    found = repr(token.text[:40]) if token.text.strip() else "a statement that breaks off"
    return Fault(
        token.line,
        f"found {found}, but only assignments, arithmetic and if are worked out, and the file is never run; "
        "in MATPOWER, savecase(name, loadcase(...)) writes plain numbers",
    )
