"""The one polynomial type: a dictionary from monomials to nonzero rational coefficients."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import gmpy2

from sossparse._algebra.numbers import ONE, ZERO, Rational, rational
from sossparse._support.run import check_clock

# Sorted variable indices with repeats: (0, 0, 1) is x0^2 x1 and () is 1.
Monomial = tuple[int, ...]
# Terms of the shorter factor past which it pays to clear denominators first.
_FEW_TERMS = 8
# Terms of the longer factor past which a product takes much longer than a look at the clock.
_NOTICEABLE_TERMS = 50
# Images of monomials that a substitution keeps: some tens of megabytes.
_MOST_REMEMBERED = 50_000


class Polynomial(dict[Monomial, Rational]):
    """Operators return new polynomials. The `add_*` methods change one that is still being built."""

    __slots__ = ()

    @classmethod
    def constant(cls, value: Rational) -> "Polynomial":
        return cls({(): rational(value)} if value else {})

    @classmethod
    def monomial(cls, monomial: Monomial) -> "Polynomial":
        return cls({monomial: ONE})

    @classmethod
    def affine(cls, variable: int, slope: Rational, constant: Rational) -> "Polynomial":
        result = cls.constant(constant)
        result.add_term((variable,), rational(slope))
        return result

    @classmethod
    def product(cls, factors: Iterable["Polynomial"]) -> "Polynomial":
        result = None
        for factor in factors:
            result = factor if result is None else result * factor
        return cls.constant(1) if result is None else result

    @property
    def degree(self) -> int:
        return max(map(len, self), default=0)

    @property
    def is_homogeneous(self) -> bool:
        """Whether there are terms, all of one degree."""
        return len(set(map(len, self))) == 1

    @property
    def offset(self) -> Rational:
        return self.get((), ZERO)

    @property
    def largest(self) -> Rational:
        return max(map(abs, self.values()), default=ZERO)

    @property
    def content(self) -> Rational:
        """The positive number by which its coefficients become coprime whole numbers when they are divided."""
        values = self.values()
        return gmpy2.mpq(gmpy2.gcd(*[v.numerator for v in values]), gmpy2.lcm(*[v.denominator for v in values]))

    def variables(self) -> set[int]:
        return set().union(*self)

    def direction(self) -> frozenset[tuple[Monomial, Rational]]:
        """A key that two polynomials share exactly when one is a positive multiple of the other."""
        size = self.largest
        return frozenset((monomial, coefficient / size) for monomial, coefficient in self.items())

    def add_term(self, monomial: Monomial, coefficient: Rational) -> None:
        total = self.get(monomial, ZERO) + coefficient
        if total:
            self[monomial] = total
        else:
            self.pop(monomial, None)

    def add_multiple(self, other: "Polynomial", factor: Rational = ONE, shift: Monomial = ()) -> None:
        """Add `factor * shift * other`."""
        for monomial, coefficient in other.items():
            if shift:
                monomial = tuple(sorted(monomial + shift))
            total = self.get(monomial, ZERO) + factor * coefficient
            if total:
                self[monomial] = total
            else:
                self.pop(monomial, None)

    def scaled(self, factor: Rational) -> "Polynomial":
        return Polynomial({monomial: factor * value for monomial, value in self.items()} if factor else {})

    def derivative(self, variable: int) -> "Polynomial":
        result = Polynomial()
        for monomial, value in self.items():
            if variable in monomial:
                place = monomial.index(variable)
                result[monomial[:place] + monomial[place + 1 :]] = value * monomial.count(variable)
        return result

    def renumbered(self, place: Mapping[int, int]) -> "Polynomial":
        return Polynomial({tuple(sorted(map(place.__getitem__, key))): value for key, value in self.items()})

    def plus(self, constant: Rational) -> "Polynomial":
        result = Polynomial(self)
        result.add_term((), constant)
        return result

    def __add__(self, other: "Polynomial") -> "Polynomial":
        result = Polynomial(self)
        result.add_multiple(other)
        return result

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        result = Polynomial(self)
        result.add_multiple(other, -ONE)
        return result

    def __neg__(self) -> "Polynomial":
        return self.scaled(-ONE)

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        short, long = (self, other) if len(self) <= len(other) else (other, self)
        if len(short) == 1:
            [(shift, factor)] = short.items()
            if not shift:
                return long.scaled(factor)
            return Polynomial({tuple(sorted(monomial + shift)): factor * value for monomial, value in long.items()})
        if len(long) > _NOTICEABLE_TERMS:
            check_clock()
        if len(short) > _FEW_TERMS:
            return _long_product(short, long)
        result = Polynomial()
        for monomial, coefficient in short.items():
            result.add_multiple(long, coefficient, monomial)
        return result

    def terms_at(self, point: Sequence[Rational] | Mapping[int, Rational]) -> list[Rational]:
        values = []
        for monomial, value in self.items():
            for variable in monomial:
                value = value * point[variable]
            values.append(value)
        return values

    def at(self, point: Sequence[Rational] | Mapping[int, Rational]) -> Rational:
        return sum(self.terms_at(point), ZERO)


def _long_product(left: Polynomial, right: Polynomial) -> Polynomial:
    """The product of two long polynomials, computed in whole numbers to avoid a gcd for each pair of terms.

    For a square, each mixed product is formed only once.
    """
    denominators = [gmpy2.lcm(*[value.denominator for value in factor.values()]) for factor in (left, right)]
    first, second = ([(m, (c * d).numerator) for m, c in p.items()] for p, d in zip((left, right), denominators))
    sums: dict[Monomial, Any] = {}
    is_square, known = left == right, sums.get
    for place, (shift, factor) in enumerate(first):
        if len(second) > _NOTICEABLE_TERMS:
            check_clock()
        if is_square:
            key = tuple(sorted(shift + shift))
            sums[key] = known(key, 0) + factor * factor
            factor, second = 2 * factor, first[:place]
        for monomial, value in second:
            key = tuple(sorted(monomial + shift))
            sums[key] = known(key, 0) + factor * value
    scale = ONE / (denominators[0] * denominators[1])
    return Polynomial({monomial: scale * value for monomial, value in sums.items() if value})


class Substitution:
    """Replaces variables by polynomials, all at once, remembering the image of each monomial."""

    def __init__(self, images: Mapping[int, Polynomial]) -> None:
        self.images = images
        self._known: dict[Monomial, Polynomial] = {(): Polynomial.constant(1)}

    def __call__(self, polynomial: Polynomial) -> Polynomial:
        if not self.images:
            return polynomial
        result = Polynomial()
        for monomial, coefficient in polynomial.items():
            if self.images.keys().isdisjoint(monomial):
                result.add_term(monomial, coefficient)
            else:
                result.add_multiple(self.of_monomial(monomial), coefficient)
                if len(self._known) > _MOST_REMEMBERED:
                    self._known = {(): self._known[()]}
        return result

    def of_monomial(self, monomial: Monomial) -> Polynomial:
        """The image of a monomial. The images of its leading parts are kept, since other monomials share them."""
        length = len(monomial)
        while monomial[:length] not in self._known:
            length -= 1
        image = self._known[monomial[:length]]
        for end in range(length + 1, len(monomial) + 1):
            variable = monomial[end - 1]
            factor = self.images[variable] if variable in self.images else Polynomial.monomial((variable,))
            image = self._known[monomial[:end]] = image * factor
        return image
