"""Mathematics that shows itself as text, and in a notebook as LaTeX."""

from sossparse._problem.notation import LATEX, TEXT, Notation


class Typeset:
    """Both displays, from one list of lines in either notation."""

    def _lines(self, notation: Notation) -> list[str]:
        raise NotImplementedError

    def latex(self) -> str:
        """The display as LaTeX, for math mode with the package amsmath."""
        return LATEX.stacked(self._lines(LATEX))

    def __repr__(self) -> str:
        return TEXT.stacked(self._lines(TEXT))

    def _repr_latex_(self) -> str | None:
        return rf"$\displaystyle {self.latex()}$"
