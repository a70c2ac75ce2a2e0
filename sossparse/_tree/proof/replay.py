"""The walk over a tree that proves its bound.

Every leaf ends in -1: its box is empty, or its bound contradicts `BELOW_BOUND`. A subtree is left out where its root's
own bound is enough. A split is left out where one of its cases is refuted without its hypothesis.
"""

from collections.abc import Generator
from dataclasses import replace
from math import inf

import numpy as np

from sossparse._algebra.numbers import ONE, Rational, power_of_two, rational, round_down
from sossparse._proof.document.writing import Conclusion
from sossparse._proof.evidence import immediate_evidence, rounded_proof
from sossparse._reductions.ledger import ABSURD, BELOW_BOUND, UNIT, Case, Derivation, Split, Square
from sossparse._relaxation.residual import Grams
from sossparse._support.run import Run
from sossparse._tree.exact_box import Cite, Contradiction
from sossparse._tree.exploration import Explorer
from sossparse._tree.linear.relaxation import LinearDual
from sossparse._tree.model import Box
from sossparse._tree.moment_relaxation import SemidefiniteDual
from sossparse._tree.nodes import Node, Tree
from sossparse._tree.proof.deductions import Deducer
from sossparse._tree.proof.fixings import fixed_ends
from sossparse._tree.proof.lemmas import Ends, Facts, Scope
from sossparse._tree.proof.linear_step import LinearStep, RootEnds

# A ray is scaled until it proves 0 >= about this, where 1 would do. The rest is its surplus.
_RAY_SIZE = 64
# The refutation of a node. It yields the children that it needs, is sent the fact -1 for each, and returns its own.
_Visit = Generator[tuple[int, Ends, Scope], int, int]


def tree_conclusion(explorer: Explorer, tree: Tree, bound: float, run: Run) -> Conclusion:
    with np.errstate(all="ignore"):
        return _Replay(explorer, tree, bound, run).conclusion()


class _Replay:
    """Walks a tree from its root, and writes the splits and the refutations that prove a given bound."""

    def __init__(self, explorer: Explorer, tree: Tree, bound: float, run: Run) -> None:
        self._explorer, self._tree, self._target, self._run = explorer, tree, bound, run
        self._ledger = explorer.system.ledger
        self._first = len(explorer.system.ledger.facts)
        self._facts = Facts(explorer.model)
        self._deducer, self._root_ends = (
            Deducer(self._facts, explorer.propagator),
            RootEnds(self._facts, explorer.linear),
        )
        # What the leaves prove: rounding an SDP's matrices can lose a little of its bound.
        self._proved: Rational = rational(bound) if bound < inf else None

    def conclusion(self) -> Conclusion:
        """The proof of the tree's bound: first the root's findings, and then the refutation of each node."""
        facts, ledger, scope = self._facts, self._ledger, Scope()
        ends = self._explorer.root.proved_ends(facts, self._deducer, scope)
        last = self._refuted(0, ends, scope)
        facts.prove_cited()
        last = ledger.add_fact(ABSURD, Derivation([Square(ONE, UNIT, (last,))], uses=self._root_ends.cited()))
        lemmas = facts.stated(scope)
        bound = self._proved
        if bound is not None:
            bound = round_down(bound, max(abs(bound), rational(1, 1000)) / 10**10)
        lemmas = [*range(self._first), *facts.stated(facts.shared), *lemmas]
        return Conclusion(last, bound, lemmas, range(self._first, len(ledger.facts)))

    def _refuted(self, number: int, ends: Ends, scope: Scope) -> int:
        """The fact -1 for a subtree. A stack takes the place of recursion, since trees can be deep."""
        stack, fact = [self._visit(number, ends, scope)], None
        while stack:
            self._run.check()
            try:
                stack.append(self._visit(*(next(stack[-1]) if fact is None else stack[-1].send(fact))))
                fact = None
            except StopIteration as finished:
                stack.pop()
                fact = finished.value
        assert fact is not None
        return fact

    def _visit(self, number: int, ends: Ends, scope: Scope) -> _Visit:
        """Derives -1 at a node: from its empty box, from its relaxation, or from its children."""
        node, facts = self._tree.nodes[number], self._facts
        ends, absurdity = self._deducer.propagated(ends, node.cutoff, scope)
        if absurdity is not None or not node.children or node.bound >= self._target:
            return self._ledger.add_fact(ABSURD, absurdity or self._by_relaxation(node, ends))
        if node.fixings:
            ends = fixed_ends(node, ends, scope, facts, self._explorer.linear, self._root_ends)
        if (ends.box.lower > ends.box.upper).any():
            return self._ledger.add_fact(ABSURD, self._deducer.crossing(ends))
        if self._tree.nodes[node.children].variable < 0:
            return (yield node.children, ends, scope)
        children, cases = self._tree.nodes[node.children : node.children + 2], {}
        # A leaf comes first: if it needs no hypothesis, its sibling's subtree is never visited.
        for place in (1, 0) if children[0].children else (0, 1):
            child, inner = children[place], Scope()
            hypothesis, narrowed = facts.assumed(ends, child.variable, child.side, child.value, inner)
            conclusion = yield node.children + place, narrowed, inner
            lemmas = facts.stated(inner)
            if hypothesis.fact is None:
                scope += (lemma for lemma in inner if lemma.fact is not None)
                return conclusion
            cases[place] = Case(hypothesis.fact, conclusion, lemmas)
        return self._ledger.add_fact(ABSURD, Split(cases[0], cases[1], children[0].value != children[1].value))

    def _by_relaxation(self, node: Node, ends: Ends) -> Derivation:
        assert node.dual is not None
        if isinstance(node.dual, LinearDual):
            return self._linear(node.dual, ends)
        # The ends are cited first, so that the node's own facts follow each other as they did in the search.
        known = {key: self._facts.cite(lemma) for key, lemma in ends.lemmas.items()}
        if isinstance(node.dual, Contradiction):
            system = self._explorer.exact.examined(ends.box, node.dual.strict, self._ledger, lambda *key: known[key])
            return next(immediate_evidence(system)).exact()[1]
        return self._semidefinite(node.dual, ends.box, lambda *key: known[key])

    def _linear(self, dual: LinearDual, ends: Ends) -> Derivation:
        """Derives a leaf's contradiction from its linear multipliers.

        They give objective - b >= 0 for a b that is at least the bound, and -1 times BELOW_BOUND is objective - bound.
        """
        facts, linear = self._facts, self._explorer.linear
        if dual.is_ray:
            step = LinearStep(facts, linear, ends, dual, _RAY_SIZE / power_of_two(dual.bound))
            return step.rely_on_few(dual.bound * (1 - 4 / _RAY_SIZE), self._root_ends)
        if facts.model.excess and (surplus := dual.bound - self._target) > 0:
            # Through one shared lemma, the leaves need not each undo the presolve's substitutions in the objective.
            scale = _RAY_SIZE / power_of_two(surplus)
            derivation = LinearStep(facts, linear, ends, dual, scale).rely_on_few(
                surplus * (1 - 4 / _RAY_SIZE), self._root_ends
            )
            return facts.cutoff(self._target).cite(derivation, scale)
        derivation = LinearStep(facts, linear, ends, dual).rely_on_few(dual.bound - self._target, self._root_ends)
        return replace(derivation, multiples=derivation.multiples + facts.model.excess, over=(BELOW_BOUND,))

    def _semidefinite(self, dual: SemidefiniteDual, box: Box, cite: Cite) -> Derivation:
        """Derives a leaf's contradiction by building its SDP again and rounding its Gram matrices."""
        relaxation = self._explorer.semidefinite
        cuts = dual.cuts_from(len(self._ledger.facts))
        system = relaxation.system_on(box, dual.centre, dual.level, self._ledger, cite)
        instance = relaxation.instance_of(system, dual.level, cuts, Run())
        bound, derivation = rounded_proof(Grams(instance, dual.dual, dual.weight))
        if bound is None:
            return derivation
        self._proved = min(self._proved, bound)
        return replace(derivation, multiples=derivation.multiples + system.objective_multiples(), over=(BELOW_BOUND,))
