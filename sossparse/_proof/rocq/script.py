"""The part of the proof that tactics make: local definitions, lemmas, and the premises that the checker is given."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sossparse._proof.rocq.expressions import Comparison, Expression


class Lemma(NamedTuple):
    """A proof in Rocq.

    `name` is its term: a hypothesis, one of the script's lemmas, or a lemma of the checker with arguments.

    `needs` has the numbers of the script's lemmas that it mentions.
    """

    name: str
    needs: tuple[int, ...] = ()


def applied(function: str, *arguments: Lemma) -> Lemma:
    """The proof that applies `function` to these proofs. `function` has a {} for each argument."""
    needs = tuple(need for argument in arguments for need in argument.needs)
    return Lemma(f"({function.format(*(argument.name for argument in arguments))})", needs)


class Script:
    """The tactics that prove the checker's premises.

    `names` has every variable of the checker, of which the script adds more. Unused lemmas are left out.
    """

    def __init__(self, names: list[str]) -> None:
        self.names, self._definitions = names, list[str]()
        self._lemmas: list[tuple[str, tuple[int, ...]]] = []
        self._premises: dict[str, tuple[int, Lemma]] = {}

    def define(self, value: str) -> int:
        """A new variable with this value."""
        self.names.append(name := f"x{len(self.names)}")
        self._definitions.append(f"pose ({name} := {value}).")
        return len(self.names) - 1

    def text(self, expression: Expression | Comparison) -> str:
        return expression.text(self.names)

    def lemma(self, statement: str, tactic: str, hints: Iterable[Lemma] = ()) -> Lemma:
        """The tactic sees only the hints, so that its time does not grow with the problem."""
        hints, name = list(dict.fromkeys(hints)), f"lemma{len(self._lemmas)}"
        given = f"generalize {' '.join(hint.name for hint in hints)}; " if hints else ""
        line = f"assert ({name} : {statement}) by ({given}clear; {tactic})."
        self._lemmas.append((line, tuple(need for hint in hints for need in hint.needs)))
        return Lemma(name, (len(self._lemmas) - 1,))

    def premise(self, data: str, proof: Lemma) -> int:
        """Adds a premise unless it is known, and returns its number for the checker, from 0."""
        return self._premises.setdefault(data, (len(self._premises), proof))[0]

    def premises_data(self) -> str:
        return _tree([f"({data})" for data in self._premises], "(Node {}\n  {} {})", "Leaf")

    def lines(self) -> list[str]:
        """The lines of the script. They end with the hypothesis `given`: all premises hold for the `values`."""
        used = {need for _, proof in self._premises.values() for need in proof.needs}
        for number in reversed(range(len(self._lemmas))):
            if number in used:
                used.update(self._lemmas[number][1])
        proofs = _tree([proof.name for _, proof in self._premises.values()], "(conj {} (conj\n    {} {}))", "I")
        return [
            *self._definitions,
            *(self._lemmas[number][0] for number in sorted(used)),
            f"pose (values := {_tree(self.names, '(Node {} {} {})', 'Leaf')} : tree R).",
            f"assert (given : all_hold (item 0 values) premises) by exact_no_check {proofs}.",
        ]


def _tree(items: Sequence[str], node: str, leaf: str) -> str:
    """The checker's `item` finds number 1 at the root, 2k as number k on the left, and 2k + 1 as k on the right."""
    return node.format(_tree(items[1::2], node, leaf), items[0], _tree(items[2::2], node, leaf)) if items else leaf
