"""Expanding a weighted sum of squares, completing squares, and recognizing a single square."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import gmpy2

from sossparse._algebra.numbers import ONE, Rational, power_of_two, rational, round_to, square_root
from sossparse._algebra.polynomial import Monomial, Polynomial

# Terms of a base up to which its square is always expanded on its own.
_SHORT = 6
# A product of two entries within FLINT's matrix product costs about this share of one of two terms in Python.
_MATRIX_SHARE = 0.01

# The share of a diagonal entry that `factored_shortly` keeps back. Floating point sees no margin that is so thin.
_RESERVE = rational(1, 2**60)


def sum_of_squares(squares: Sequence[tuple[Rational, Polynomial]]) -> Polynomial:
    """Long bases that share most of their terms, as the columns of a Cholesky factor do, are done together."""
    total = Polynomial()
    group = list[tuple[Rational, Polynomial]]()
    terms = dict[Monomial, None]()
    apart = 0
    for weight, base in squares:
        if len(base) <= _SHORT:
            total.add_multiple(base * base, weight)
            continue
        if 2 * sum(term in terms for term in base) < len(base):
            _add_group(total, group, list(terms), apart)
            group, terms, apart = [], {}, 0
        group.append((weight, base))
        terms.update(dict.fromkeys(base))
        apart += len(base) ** 2
    _add_group(total, group, list(terms), apart)
    return total


def completed_squares(quadratic: Polynomial) -> tuple[list[tuple[Rational, Polynomial]], Polynomial]:
    """Weighted squares, by Lagrange's method, and a rest that is affine if all is convex."""
    squares, rest = [], Polynomial(quadratic)
    while diagonal := [(value, m[0]) for m, value in rest.items() if len(m) == 2 and m[0] == m[1] and value > 0]:
        pivot, variable = max(diagonal)
        base = rest.derivative(variable).scaled(1 / (2 * pivot))
        squares.append((pivot, base))
        rest.add_multiple(base * base, -pivot)
    return squares, rest


def factored(lower: list[list[Rational]], basis: list[Polynomial]) -> list[tuple[Rational, Polynomial]] | None:
    """The quadratic form as weighted squares, by exact LDL', or None if it is not semidefinite."""
    result = []
    for row in reversed(lower):
        pivot = row[-1]
        if pivot < 0 or (not pivot and any(row)):
            return None
        if pivot:
            base = Polynomial()
            for i, value in enumerate(row):
                if value:
                    base.add_multiple(basis[i], ratio := value / pivot)
                    lower[i] = [entry - ratio * other for entry, other in zip(lower[i], row)]
            result.append((pivot, base))
    return result


def factored_shortly(lower: list[list[Rational]], basis: list[Polynomial]) -> list[tuple[Rational, Polynomial]] | None:
    """A definite form as weighted squares of bounded length, or None. In exact LDL', each row adds to the digits.

    Here each pivot keeps back a reserve, and each factor is rounded. An entry c that this leaves is the square
    |c| (r u +- v)^2 / r, less multiples of u^2 and v^2, which the reserves pay for.
    """

    def short(value: Rational) -> Rational:
        return value and round_to(value, power_of_two(abs(value)) * _RESERVE**2)

    rest, result = [list(row) for row in lower], []
    for k in reversed(range(len(rest))):
        if (pivot := short(rest[k][k] - _RESERVE * lower[k][k])) <= 0:
            return None
        ratios = [*(short(value / pivot) for value in rest[k][:k]), ONE]
        result.append((pivot, sum(map(Polynomial.scaled, basis, ratios), Polynomial())))
        for i, ratio in enumerate(ratios):
            rest[i] = [entry - pivot * ratio * other for entry, other in zip(rest[i], ratios)]
    for i, j in [(row, column) for row in range(len(rest)) for column in range(row) if rest[row][column]]:
        ratio = power_of_two(square_root(lower[i][i] / lower[j][j])[0])
        weight = abs(rest[i][j]) / ratio
        result.append((weight, basis[i].scaled(ratio) + basis[j].scaled(ONE if rest[i][j] > 0 else -ONE)))
        rest[i][i] -= weight * ratio**2
        rest[j][j] -= weight
    result += [(row[-1], element) for row, element in zip(rest, basis)]
    return result if all(weight > 0 for weight, _ in result) else None


def square_root_of(square: Polynomial) -> Polynomial | None:
    """A polynomial p with p^2 = square, if there is one. Its terms are found from the highest down."""

    def highest(polynomial: Polynomial) -> Monomial:
        return max(polynomial, key=lambda monomial: (len(monomial), monomial[::-1]))

    if not square or square[highest(square)] < 0:
        return None
    lead = highest(square)[::2]
    coefficient, is_exact = square_root(square[highest(square)])
    root = Polynomial({lead: coefficient})
    for _ in range(2 * len(square) if is_exact else 0):
        if not (rest := square - root * root):
            return root
        monomial = highest(rest)
        if Counter(lead) - Counter(monomial):
            return None
        root.add_term(tuple(sorted((Counter(monomial) - Counter(lead)).elements())), rest[monomial] / (2 * coefficient))
    return None


def _add_group(total: Polynomial, group: list[tuple[Rational, Polynomial]], terms: list[Monomial], apart: int) -> None:
    if len(terms) ** 2 * (2 + _MATRIX_SHARE * len(group)) < apart:
        return total.add_multiple(_gram_form(terms, group))
    for weight, base in group:
        total.add_multiple(base * base, weight)


def _gram_form(terms: list[Monomial], squares: list[tuple[Rational, Polynomial]]) -> Polynomial:
    """sum(w p^2) = v' (B' W B) v, where the rows of B are the coefficients of each p on the terms v."""
    from flint import fmpz_mat

    divisors = [gmpy2.lcm(*[value.denominator for value in base.values()]) for _, base in squares]
    weights = [weight / divisor**2 for (weight, _), divisor in zip(squares, divisors)]
    common = gmpy2.lcm(*[weight.denominator for weight in weights])
    rows = [[int(base.get(term, 0) * divisor) for term in terms] for (_, base), divisor in zip(squares, divisors)]
    weighted = [[factor * value for value in row] for factor, row in zip((int(w * common) for w in weights), rows)]
    sums: dict[Monomial, int] = defaultdict(int)
    for i, row in enumerate((fmpz_mat(rows).transpose() * fmpz_mat(weighted)).tolist()):
        for j in range(i + 1):
            if row[j]:
                sums[tuple(sorted(terms[i] + terms[j]))] += int(row[j]) if i == j else 2 * int(row[j])
    return Polynomial({monomial: rational(value, common) for monomial, value in sums.items() if value})
