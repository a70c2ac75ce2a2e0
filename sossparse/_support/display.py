"""Small pieces of text and HTML that the public objects show themselves with."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

Rows = Sequence[Sequence[Any]]
# The characters of a line of mathematics.
WIDTH = 100


def counted(count: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def abridged(items: Sequence[str], most: int) -> str:
    return ", ".join(items[:most]) + (f", ... ({len(items) - most:,} more)" if len(items) > most else "")


def tally(sizes: Iterable[int]) -> str:
    """Counts the sizes in words, such as "1 of size 20, 9 of size 10"."""
    counts = sorted(Counter(sizes).items(), reverse=True)
    return abridged([f"{count:,} of size {size}" for size, count in counts], 5) or "none"


def decimal(value: float, digits: int = 6) -> str:
    """A number as short text: with `digits` after the point if it is of ordinary size, and without trailing zeros."""
    if value and not 1e-3 <= abs(value) < 1e10:
        return f"{value:.{digits + 1}g}" if abs(value) > 1e-6 else f"{value:.2g}"
    places = digits + 2 if abs(value) < 0.1 else digits
    return f"{value + 0.0:.{places}f}".rstrip("0").rstrip(".")


def text_table(rows: Rows) -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def html_table(rows: Rows, header: bool = False) -> str:
    """The rows as an HTML table. The first row is the heading if `header`; otherwise the first column is."""
    lines = []
    for number, row in enumerate(rows):
        tags = ["th" if (number if header else place) == 0 else "td" for place in range(len(row))]
        # The span keeps a dollar sign from pairing with another one as mathematics.
        cells = [escape(str(cell)).replace("$", "<span>$</span>") for cell in row]
        lines.append("".join(f'<{tag} style="text-align:left">{cell}</{tag}>' for tag, cell in zip(tags, cells)))
    return '<table class="tex2jax_ignore mathjax_ignore">' + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


class Summarized:
    """Text and notebook displays from one list of labelled rows."""

    __slots__ = ()

    def _summary(self) -> Rows:
        raise NotImplementedError

    def __repr__(self) -> str:
        return text_table(self._summary())

    def _repr_html_(self) -> str | None:
        return html_table(self._summary())


class Table(tuple[Any, ...]):
    """A tuple of named tuples that shows itself as a table."""

    __slots__ = ()

    def _rows(self) -> Rows:
        if not self:
            return [["nothing was solved"]]
        fields = self[0]._fields
        body = [[_cell(field, value) for field, value in zip(fields, row)] for row in self]
        return [[field.replace("_", " ") for field in fields], *body]

    def __repr__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows(), header=True)


def _cell(field: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if field == "seconds" else decimal(value)
    if isinstance(value, int):
        return f"{value:,}"
    return "-" if value is None else str(value)
