"""A list of a certificate's steps that is put together from steps of its own and from other proofs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._proof.document.records import Document, polynomial_of, step_record, terms_of
from sossparse._reductions.ledger import ABSURD, UNIT, Derivation, Multiple, Pinch, Square


class Pinched(NamedTuple):
    """factor * h, where h is zero because the fact `above` is h and the fact `below` is -h."""

    factor: Polynomial
    above: int
    below: int


# A sum of products, each of which is zero at every feasible point.
Zero = Sequence[Multiple | Pinched]


def times(zero: Zero, factor: Polynomial) -> list[Multiple | Pinched]:
    return [part._replace(factor=part.factor * factor) for part in zero]


def cited_facts(steps: Sequence[Document], given: int) -> tuple[set[int], set[int]]:
    """Which of the first `given` facts the steps cite, and which of them they divide by."""
    divisors = {fact for step in steps for fact in step.get("over", ()) if fact < given}
    factors = {fact for step in steps for square in step.get("squares", ()) for fact in square["times"] if fact < given}
    return factors | divisors, divisors


class StepSequence:
    """The steps of a certificate while it is being put together.

    Facts are numbered as the verifier will number them. Nothing is trusted: the whole is verified in the end.
    """

    def __init__(self, given: int) -> None:
        self.steps, self.count = list[Document](), given
        # The number of the hypothesis of each case that `strictly` has opened and `close` has not yet closed.
        self._open: list[int] = []

    def claim(
        self,
        polynomial: Polynomial,
        product: Sequence[int] | None = None,
        zero: Zero = (),
        over: Sequence[int] = (),
        multiplier: Polynomial = UNIT,
        squares: Sequence[Square] = (),
    ) -> int:
        """Appends the step that proves polynomial >= 0, and returns the number of that new fact.

        Its identity says that multiplier * (the facts `over`) * polynomial is a sum of four parts: the `product` of
        some facts, the `squares`, the combination of equalities `zero`, and a remainder that is nonnegative on the box.
        """
        step = step_record(
            polynomial, Derivation(multiplier=None if multiplier == UNIT else multiplier, over=tuple(over))
        )
        plain = [] if product is None else [Square(ONE, UNIT, tuple(product))]
        return self._add(extended(step, [*plain, *squares], zero))

    def include(
        self, steps: Sequence[Document], given: int, facts: Mapping[int, int], equalities: Sequence[Zero] | None = None
    ) -> int:
        """Appends the steps of another proof, and returns the number of the fact that it ends in.

        That proof starts from `given` facts, and `facts` has our number for each that it cites. `equalities` has each
        of its equalities as a combination of ours, or is None if they are the same.
        """
        shift, cases = self.count - given, list[int]()

        def moved(indices: list[int]) -> list[int]:
            return [facts[index] if index < given else index + shift for index in indices]

        for step in steps:
            if "claim" in step:
                step = step | {"squares": [square | {"times": moved(square["times"])} for square in step["squares"]]}
                if "over" in step:
                    step["over"] = moved(step["over"])
                if equalities is not None and step["multiples"]:
                    parts = (times(equalities[m["equality"]], polynomial_of(m["factor"])) for m in step["multiples"])
                    step = extended(step | {"multiples": []}, [], [part for zero in parts for part in zero])
            elif "split" in step:
                cases.append(self.count)
            else:
                self.count = cases.pop() if "join" in step else cases[-1]
            self._add(step)
        return self.count - 1

    @contextmanager
    def split(self, polynomial: Polynomial, conclusion: Polynomial, is_integer: bool = False) -> Iterator[int]:
        """Gives the number that the hypothesis of each case has. The body calls `otherwise` between the two."""
        hypothesis = self._add({"split": terms_of(polynomial)} | ({"integer": True} if is_integer else {}))
        outer, self._open = self._open, []
        yield hypothesis
        self.close(conclusion)
        self._open, self.count = outer, hypothesis
        self._add({"join": terms_of(conclusion)})

    def otherwise(self, hypothesis: int) -> None:
        self.count = hypothesis
        self._add({"otherwise": True})

    def strictly(self, polynomial: Polynomial, divisor: int, others: Sequence[int] = (), zero: Zero = ()) -> int:
        """The strict fact p > 0, where the strict fact `divisor` is p times the facts `others`, plus `zero`.

        Only a case makes a fact strict: -p >= 0 is absurd, and the proof goes on in the other case, until `close`.
        """
        hypothesis = self._add({"split": terms_of(-polynomial)})
        self.claim(ABSURD, (hypothesis, *others), times(zero, ABSURD), over=[divisor])
        self.otherwise(hypothesis)
        self._open.append(hypothesis)
        return hypothesis

    def close(self, conclusion: Polynomial) -> None:
        """Carries the last fact out of the cases that `strictly` has opened."""
        while self._open:
            self.count = self._open.pop()
            self._add({"join": terms_of(conclusion)})

    def _add(self, step: Document) -> int:
        self.steps.append(step)
        self.count += 1
        return self.count - 1


def extended(step: Document, squares: Sequence[Square], zero: Zero) -> Document:
    """A claim with more parts."""
    factors: dict[tuple[int, ...], Polynomial] = {}
    for part in zero:
        factors.setdefault(part[1:], Polynomial()).add_multiple(part.factor)
    more = Derivation(list(squares))
    for cited, factor in factors.items():
        if factor and len(cited) == 1:
            more.multiples.append(Multiple(factor, *cited))
        elif factor:
            more.squares += Pinch(*cited).squares(factor)
    record = step_record(UNIT, more)
    return step | {key: step[key] + record[key] for key in ("squares", "multiples")}
