"""Concave functions of the unknowns, as the greatest value of an affine one (Ben-Tal and Nemirovski).

A convex term f is replaced by a new unknown t with t >= f, and a concave one by t <= f. Where the term stands with the
right sign, that changes neither the optimum nor the feasible values of the other unknowns.
"""

from collections.abc import Sequence

from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._algebra.squares import completed_squares
from sossparse._api.convex.logarithms import below_logarithm, below_root_of_determinant
from sossparse._api.sos_reading import Claim, Part, quadratic_form, term_text, unknowns_in, variables_in
from sossparse._api.unknowns import Auxiliary
from sossparse._formats.symbolic.logdet import logdet
from sossparse._problem.formulas import Relation
from sossparse._problem.terms import Logarithm, Maximum, Root
from sossparse._support.errors import ModelError

_CONVEX = "Abs, Max, norms and convex quadratics must be kept small, and Min, sqrt, log and logdet large"


class Epigraphs:
    """Rewrites the convex terms of one constraint or objective. `parts` collects the constraints on the new unknowns.

    A logarithm is only approximated: from above if the `logarithms_above`, and otherwise from below.
    """

    def __init__(self, part: Part, logarithms_above: bool = False) -> None:
        self._part, self.reader, self.logarithms_above = part, part.reader.copy(), logarithms_above
        self.parts: list[Part] = []
        self.has_logarithm = False
        self._known: dict[int, Polynomial] = {}

    def unknown(self) -> Polynomial:
        return Polynomial.monomial((self.reader.index(Auxiliary("t")),))

    def require_semidefinite(self, matrix: Sequence[Sequence[Polynomial]]) -> None:
        reader = self.reader.copy()
        form, z = quadratic_form(reader, matrix) if len(matrix) > 1 else (matrix[0][0], [])
        reader.matrices = []
        self.parts.append(Part(reader, [Claim(Relation(form, ">="), None, z, is_auxiliary=True)], self._part.place))

    def below(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial without convex terms that is at most this one, and equals it for some of the new unknowns.

        Products of different unknowns stay, unless they are part of a concave quadratic.
        """
        result, quadratic = Polynomial(), Polynomial()
        for monomial, value in self._without_squared_terms(polynomial).items():
            if len(monomial) == 1 and self._is_nonlinear(monomial[0]):
                result.add_multiple(self._bound_on(monomial[0], value), value)
            elif any(map(self._is_nonlinear, monomial)):
                raise self._refusal(monomial)
            else:
                is_quadratic = len(monomial) == 2 == len(unknowns_in(self.reader, monomial))
                (quadratic if is_quadratic else result).add_term(monomial, value)
        if not any(first == second for first, second in quadratic):
            return result + quadratic
        own = quadratic.variables()
        linear = Polynomial({m: value for m, value in result.items() if len(m) == 1 and m[0] in own})
        squares, rest = completed_squares(-quadratic - linear)
        if rest.degree > 1:
            worst = max(quadratic, key=lambda monomial: (monomial[0] == monomial[1], quadratic[monomial]))
            raise self._refusal(worst)
        top = self.unknown()
        self._require_arrow(top, squares, Polynomial.constant(1))
        return result - linear - rest - top

    def matrix_of(self, term: logdet) -> list[list[Polynomial]]:
        matrix = [[self._affine(self.reader.read(entry)) for entry in row] for row in term.args[0].tolist()]
        if matrix != [list(column) for column in zip(*matrix)]:
            raise ModelError("the matrix of a logdet is not symmetric; use (M + M.T) / 2")
        return matrix

    def _is_nonlinear(self, index: int) -> bool:
        """Whether this index stands for a term of the unknowns."""
        if index in self.reader.table.terms:
            return bool(unknowns_in(self.reader, sorted(self.reader.table.reachable([index]) - {index})))
        return isinstance(self.reader.variables[index], logdet)

    def _without_squared_terms(self, polynomial: Polynomial) -> Polynomial:
        """The polynomial with a^2 for each Abs(a)^2, which is how SymPy writes the square of a norm."""
        result = Polynomial()
        for monomial, value in polynomial.items():
            is_square = len(monomial) == 2 and monomial[0] == monomial[1]
            term = self.reader.table.terms.get(monomial[0]) if is_square else None
            if isinstance(term, Maximum) and len(term.arguments) == 2 and term.arguments[0] == -term.arguments[1]:
                result.add_multiple(term.arguments[0] * term.arguments[0], value)
            else:
                result.add_term(monomial, value)
        return result

    def _bound_on(self, index: int, factor: Rational) -> Polynomial:
        """What stands for a term: at most its value if the `factor` is positive, and otherwise at least that."""
        key = index if factor > 0 else ~index
        if key not in self._known:
            self._known[key] = self._below_term(index) if factor > 0 else self._above_term(index)
        return self._known[key]

    def _below_term(self, index: int) -> Polynomial:
        term = self.reader.table.terms.get(index)
        if term is None:
            matrix = self.matrix_of(self.reader.variables[index])
            return below_logarithm(self, below_root_of_determinant(self, matrix)).scaled(len(matrix) * ONE)
        if isinstance(term, Logarithm):
            return below_logarithm(self, self._affine(self.below(term.arguments[0])))
        if isinstance(term, Root) and term.degree == 2:
            inside, root = self._affine(self.below(term.arguments[0])), self.unknown()
            self.require_semidefinite([[inside, root], [root, Polynomial.constant(1)]])
            return root
        raise self._refusal((index,))

    def _above_term(self, index: int) -> Polynomial:
        term, top = self.reader.table.terms.get(index), self.unknown()
        if isinstance(term, Maximum):
            for argument in term.arguments:
                self.require_semidefinite([[self._affine(self.below(top - argument))]])
            return top
        if isinstance(term, Root) and term.degree == 2:
            inside = self._without_squared_terms(term.arguments[0])
            if inside.degree == 2 and all(len(unknowns_in(self.reader, m)) == len(m) for m in inside):
                squares, rest = completed_squares(inside)
                if not rest.degree and rest.offset >= 0:
                    self._require_arrow(
                        top, [*squares, (rest.offset, Polynomial.constant(1))] if rest else squares, top
                    )
                    return top
        raise self._refusal((index,))

    def _require_arrow(self, top: Polynomial, squares: list[tuple[Rational, Polynomial]], other: Polynomial) -> None:
        """Requires top * other >= sum(w l^2), where both factors are nonnegative. That is a Schur complement."""
        matrix = [[top, *(base.scaled(weight) for weight, base in squares)]]
        for k, (weight, _) in enumerate(squares, 1):
            matrix.append([matrix[0][k], *[Polynomial()] * len(squares)])
            matrix[k][k] = other.scaled(weight)
        self.require_semidefinite(matrix)

    def _affine(self, polynomial: Polynomial) -> Polynomial:
        """The polynomial, which must be affine in the unknowns and have no variables."""
        if others := variables_in(self.reader, polynomial):
            raise ModelError(f"a convex term of the unknowns cannot hold the variable {others[0]}")
        for monomial in polynomial:
            if len(unknowns_in(self.reader, monomial)) > 1 or any(map(self._is_nonlinear, monomial)):
                raise self._refusal(monomial)
        return polynomial

    def _refusal(self, monomial: Monomial) -> ModelError:
        return ModelError(
            f"the term {term_text(self.reader, monomial)} is not linear in the unknowns, nor convex where it stands: "
            f"{_CONVEX}. To alternate, write it with products of different unknowns, and solve from a start"
        )
