"""A fault at a line of a problem file."""

from sossparse._support.errors import ParseError, SosSparseError, TooLargeError


class _FileTooLargeError(TooLargeError, ParseError):
    """A file is past a limit on size, and so cannot be read."""


class Fault(Exception):
    """What is wrong with a file, and on which line.

    `line` is 0 for a fault of the whole file. A reader turns it into the user's error by `within`.
    """

    def __init__(self, line: int, message: str, too_large: bool = False) -> None:
        super().__init__(message)
        self.line, self.too_large = line, too_large

    def within(self, source: str, part: str = "") -> SosSparseError:
        place = ", ".join(filter(None, [source, f"line {self.line}" if self.line else "", part]))
        return (_FileTooLargeError if self.too_large else ParseError)(f"{place}: {self}")
