"""What Rocq is told about each term: the lemmas behind its ties, and the premises behind its range."""

from functools import cache
from typing import Any

from sossparse import verifier
from sossparse._proof.rocq.expressions import Expression, Terms, combined, expression_of, number, variable
from sossparse._proof.rocq.script import Lemma, Script, applied
from sossparse._proof.rocq.statement import Statement, conjunction, disjunction, inside_of_absolute_value, real_list

_CONSTRUCTORS = {"sin": "Sin", "cos": "Cos", "exp": "Exp", "log": "Log", "atan": "Atan", "asin": "Asin", "tanh": "Tanh"}
# The domain of a function of u, as the checker's `domain` has it.
_DOMAINS = {"log": "0 < {}", "power": "0 <= {}", "asin": "-1 <= {} <= 1", "quotient": "{} <> 0"}


class TermLemmas:
    """Writes the lemmas about the terms of one certificate into its script."""

    def __init__(self, document: Any, statement: Statement, script: Script) -> None:
        self._document, self._terms, self._statement, self._script = document, document.terms, statement, script
        self.ties = cache(self._ties)

    def _arguments(self, index: int) -> list[str]:
        return [expression_of(argument).argument(self._script.names) for argument in self._terms[index].arguments]

    def _rewritten(self, plain: str, formula: Any) -> Lemma:
        """The lemma that a relation in its natural form implies the same with its terms sorted into sides."""
        return self._script.lemma(f"{plain} -> {self._statement.relation(formula)}", "lra")

    def _ties(self, index: int) -> list[Lemma]:
        """Lemmas from which the term's ties follow by logic alone, wherever its restriction holds."""
        term = self._terms[index]
        own = self._script.names[index]
        arguments = self._arguments(index)
        excesses = [verifier._plus({(index,): 1}, argument, -1) for argument in term.arguments]
        if term.kind == "if":
            condition = self._statement.proposition(term.detail)
            other = [*arguments, "0"][1]
            cases = f"({condition}) /\\ {own} = {arguments[0]} \\/ ~ ({condition}) /\\ {own} = {other}"
            rewritten = (self._rewritten(f"{own} = {a}", ("=", excess)) for a, excess in zip(arguments, excesses))
            return [Lemma(f"(piecewise_tie ({condition}) {arguments[0]} {other} : {cases})"), *rewritten]
        ties = verifier.KINDS[term.kind].ties(term, {(index,): 1}, self._document)
        if term.kind == "quotient":
            top, bottom = arguments
            cleared = f"{own} * {bottom} = {top}"
            tie = Lemma(f"(quotient_tie {top} {bottom} : {bottom} <> 0 -> {cleared})")
            return [tie, self.in_domain(index), self._rewritten(cleared, ties[0])]
        if term.kind == "root":
            tie = Lemma(f"(root_tie {own} {term.detail} {arguments[0]} {self._root_graph(index)})")
            is_nonnegative = self._script.lemma(
                f"{self._statement.restrictions(index)[0]} -> 0 <= {arguments[0]}", "lra"
            )
            return [tie, is_nonnegative, self._rewritten(f"{own} ^ {term.detail} = {arguments[0]}", ties[0])]
        if term.kind == "floor":
            below, above = f"{own} <= {arguments[0]}", f"{arguments[0]} < {own} + 1"
            tie = Lemma(f"(floor_tie {arguments[0]} : {below} /\\ {above})")
            return [tie, self._rewritten(below, ties[0]), self._rewritten(above, ties[1])]
        if term.kind == "max":
            choices, fact = self._maximum(index)
            texts = [choice.argument(self._script.names) for choice in choices]
            lemmas = []
            for text, excess in zip(texts, excesses):
                lemmas += [
                    self._rewritten(f"{text} <= {own}", (">=", excess)),
                    self._rewritten(f"{own} = {text}", ("=", excess)),
                ]
            return [fact, *lemmas]
        return []

    def _root_graph(self, index: int) -> str:
        degree, [argument] = self._terms[index].detail, self._arguments(index)
        return f"(sqrt_graph {argument})" if degree == 2 else f"(nth_root_graph {degree - 1} {argument})"

    def _maximum(self, index: int) -> tuple[list[Expression], Lemma]:
        """A maximum's arguments as Rocq has them, and the lemma that it is at least each of them and is one of them."""
        term, names = self._terms[index], self._script.names
        choices = list(map(expression_of, term.arguments))
        texts = [choice.argument(names) for choice in choices]
        proof = f"maximum_tie {texts[-1]} {real_list(texts[:-1])}"
        if verifier._Maximum().is_absolute_value(term):
            inside = expression_of(inside_of_absolute_value(term))
            is_first = inside == choices[0]
            proof = f"absolute_tie {inside.argument(names)}"
            choices = [inside, combined("Neg", inside)][:: 1 if is_first else -1]
            texts = [choice.argument(names) for choice in choices]
            proof = f"{'proj1' if is_first else 'proj2'} ({proof})"
        at_least = conjunction([*(f"{text} <= {names[index]}" for text in texts), "True"])
        one_of = disjunction([*(f"{names[index]} = {text}" for text in texts), "False"])
        return choices, Lemma(f"({proof} : {at_least} /\\ {one_of})")

    def in_domain(self, index: int) -> Lemma:
        """The lemma that a term's restriction puts its last argument into the domain of its function."""
        domain = _DOMAINS[self._terms[index].kind].format(self._arguments(index)[-1])
        return self._script.lemma(f"{conjunction(self._statement.restrictions(index))} -> {domain}", "lra")

    # Premises

    def equal_to(self, index: int, expression: Expression) -> int:
        """The premise that a variable equals the expression by which it is defined."""
        proof = f"(@or_introl _ False (@eq_refl R {self._script.names[index]}))"
        return self._script.premise(f"OneOf {index + 1} [{expression.data()}]", Lemma(proof))

    def one_of_its_arguments(self, index: int) -> int:
        """The premise that a maximum or an `if` equals one of its arguments."""
        term, own = self._terms[index], self._script.names[index]
        if term.kind == "max":
            choices, fact = self._maximum(index)
            proof = applied("proj2 {}", fact)
        else:
            choices = [*map(expression_of, term.arguments), number(0)][:2]
            one_of = disjunction([*(f"{own} = {choice.argument(self._script.names)}" for choice in choices), "False"])
            proof = self._script.lemma(one_of, "tauto", self.ties(index)[:1])
        return self._script.premise(f"OneOf {index + 1} [{'; '.join(choice.data() for choice in choices)}]", proof)

    def at_least(self, index: int, place: int | None) -> int:
        """The premise that a maximum is at least its argument in this place; with None, that |a| is at least 0."""
        (choices, fact), own = self._maximum(index), self._script.names[index]
        least = number(0) if place is None else choices[place]
        statement = f"{least.argument(self._script.names)} <= {own}"
        proof = (
            self._script.lemma(statement, "apply Rabs_pos")
            if place is None
            else self._script.lemma(statement, "tauto", [fact])
        )
        return self._script.premise(f"Compare Le {least.data()} {variable(index).data()}", proof)

    def floor(self, index: int, argument: int) -> int:
        by_definition = Lemma(f"(@eq_refl R {self._script.names[index]})")
        return self._script.premise(f"Floor {index + 1} {argument + 1}", by_definition)

    def root(self, index: int, argument: int) -> int:
        data = f"Root {self._terms[index].detail} {index + 1} {argument + 1}"
        return self._script.premise(data, Lemma(self._root_graph(index)))

    def graph(self, term: Any, value: int, argument: int, in_domain: Lemma | None) -> tuple[str, Lemma]:
        """The data and the proof of value = f(argument), where f is the term's function, or 1 / u for a quotient."""
        known = "false" if in_domain is None else "true"
        if term.kind == "quotient":
            data = f"Reciprocal {known}"
        elif term.kind == "power":
            data = f"Graph {known} (Power (Qmake {term.detail.numerator} {term.detail.denominator}))"
        else:
            data = f"Graph {known} {_CONSTRUCTORS[term.kind]}"
        proof = applied(f"conj (@eq_refl R {self._script.names[value]}) {{}}", in_domain or Lemma("I"))
        return f"{data} {value + 1} {argument + 1}", proof

    # Angles

    def circle(self, cosine: int) -> Lemma:
        return Lemma(f"(circle {self._arguments(cosine)[0]})")

    def angle_sum(self, entry: Any, expansion: Terms) -> Lemma:
        """The lemma that the sine or cosine of a sum of angles equals its expansion, by the addition theorems."""
        index = entry["term"]
        circles = list(dict.fromkeys((part["cos"], part["sin"]) for part in entry["sum"]))
        function = self._terms[index].kind
        angles = [self._arguments(cosine)[0] for cosine, _ in circles]
        bound = [f"a{place}" for place in range(len(circles))]
        names = {own: f"{kind} {a}" for pair, a in zip(circles, bound) for own, kind in zip(pair, ("cos", "sin"))}

        def total(texts: list[str]) -> str:
            parts = [(texts[circles.index((part["cos"], part["sin"]))], part["times"]) for part in entry["sum"]]
            return " + ".join(
                ["0", *(text if times > 0 else f"- ({text})" for text, times in parts for _ in range(abs(times)))]
            )

        identity = f"{function} ({total(bound)}) = {expression_of(expansion).text(names)}"
        general = self._script.lemma(
            f"forall {' '.join(bound)} : R, {identity}" if bound else identity, "by_addition_theorems"
        )
        same = self._script.lemma(f"{self._arguments(index)[0]} = {total(angles)}", "lra")
        return applied(f"eq_trans (f_equal {function} {{}}) ({{}} {' '.join(angles)})", same, general)

    def turned(self, index: int, argument: int, turn: Terms, rest: int, image: Expression) -> Lemma:
        """The lemma that a sine or cosine is `image`, if its `argument` exceeds the variable `rest` by this turn."""
        [((pi,), share)], names = turn.items(), self._script.names
        turns, quarters = divmod(int(2 * share), 4)
        u = names[argument]
        w = names[rest]
        function = self._terms[index].kind
        split = self._script.lemma(f"{u} = {w} + IZR ({int(2 * share)}) * (PI / 2)", f"unfold {w}, {names[pi]}; lra")
        shift = quarters if function == "cos" else quarters - 1
        turned = f"{'proj1' if function == 'cos' else 'proj2'} (whole_turns_off {u} {w} ({turns}) {quarters} {{}})"
        fact = applied(f"{turned} : {names[index]} = cos ({w} + {shift} * (PI / 2))", split)
        [inner] = image.operands if image.kind == "Neg" else [image]
        tactic = f"unfold {self._script.text(inner)}; lra"
        return self._script.lemma(
            f"{names[index]} = {self._script.text(image)}", tactic, [fact, Lemma(f"(quarter_turns {w})")]
        )
