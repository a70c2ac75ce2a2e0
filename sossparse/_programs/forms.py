"""The forms in which an SOS program may be solved: an order, cliques and bases for each of its conditions."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.symmetry import SymmetryGraph
from sossparse._problem.statement import Statement
from sossparse._programs.conditions import KNOWN, Condition, Program
from sossparse._reductions.permutations import Group
from sossparse._reductions.system import System
from sossparse._relaxation.explicit import explicit_formulation
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.hierarchy import NEGLIGIBLE_WORK, SYMMETRY_WORK, WORK_FOR_TERM_SPARSITY
from sossparse._relaxation.size import predicted_work, size_of
from sossparse._support.options import Options

# A formulation for each condition.
Form = list[Formulation]
# Work for each condition below which the dense form is solved at once, without trying the sparse one.
_CHEAP_DENSE_FORM = 0.3
# Term sparsity comes first if the conditions have less than this share of the monomials that their cliques allow.
_FEW_TERMS = 0.1


def forms_of(program: Program, options: Options, step: int) -> list[Form]:
    """The forms to try at `step` orders above the least, cheapest first.

    With automatic sparsity, a sparse form comes before the dense one unless that is cheap or the same. A costly one in
    which the conditions have few terms is preceded by one with term sparsity.
    """
    if options.sparsity != "auto":
        return [form_of(program, options, step)]
    sparse, dense = (form_of(program, replace(options, sparsity=name), step) for name in ("correlative", "dense"))
    is_same = all(a.cover == b.cover for a, b in zip(sparse, dense))
    forms = [dense] if is_same or work_of(dense) <= _CHEAP_DENSE_FORM * len(dense) else [sparse, dense]
    forms = [_reduced_without_loss(program, form, options) for form in forms]
    terms = sum(len(formulation.system.objective) for formulation in sparse)
    has_few_terms = terms < _FEW_TERMS * sum(sum(formulation.moment_counts) for formulation in sparse)
    if has_few_terms and work_of(sparse) > WORK_FOR_TERM_SPARSITY:
        forms.insert(0, form_of(program, replace(options, sparsity="correlative+term"), step))
    return forms


def work_of(form: Sequence[Formulation]) -> float:
    return sum(map(predicted_work, form))


def form_of(program: Program, options: Options, step: int = 0) -> Form:
    """The form with the sparsity that the options name, at `step` orders above the least."""
    form = [_formulation(condition, options, step) for condition in program.conditions]
    return _with_group(program, form) if options.symmetry else form


def _formulation(condition: Condition, options: Options, step: int) -> Formulation:
    """The formulation of one condition. An identity has no squares, and gets that of an empty problem."""
    is_identity = condition.kind == "="
    least = 1 if is_identity else condition.system.least_order
    if condition.linear and condition.has_domain:
        least = max(least, 1 + replace(condition.domain, objective=Polynomial()).least_order)
    automatic = least + step if condition.has_domain else least
    order = automatic if options.order == "auto" else max(least, options.order)
    settings = replace(
        options,
        order=condition.order or order,
        sparsity="correlative" if is_identity else options.sparsity,
        products="bounds" if options.products == "auto" else options.products,
        moment_bounds=False,
        binary=False,
        square_one=False,
        complementarity=False,
        symmetry=False,
    )
    system = System(Statement((), Polynomial())) if is_identity else condition.system
    return replace(explicit_formulation(system, settings), other_goal=True)


def _reduced_without_loss(program: Program, form: Form, options: Options) -> Form:
    """The form with the program's permutations and its changes of sign, if it is large enough for those to pay."""
    work = work_of(form)
    if options.symmetry is None and work > SYMMETRY_WORK:
        invariant = _with_group(program, form)
        form = invariant if work_of(invariant) < work / 2 else form
    if NEGLIGIBLE_WORK < work < inf and not any(size_of(own).rows for own in form):
        return [replace(formulation, closure="sign") for formulation in form]
    return form


def _with_group(program: Program, form: Form) -> Form:
    """The form with the program's symmetries, if it has any. They would not map sparse bases to each other."""
    is_whole = all(len(formulation.cover.cliques) <= 1 and not formulation.splits_by_terms for formulation in form)
    if not is_whole or any(condition.domain.matrices for condition in program.conditions):
        return form
    group = _symmetry_group(program)
    return [replace(formulation, group=group) for formulation in form] if group else form


def _symmetry_group(program: Program) -> Group | None:
    """The permutations of the variables, the conditions' tags and the unknowns that leave the program unchanged.

    Its generators are given on the variables and the tags.
    """
    first_unknown = program.first_tag + len(program.conditions)
    claims: list[Polynomial] = []
    identities: list[Polynomial] = []
    facts: list[Polynomial] = []
    equalities: list[Polynomial] = []
    for tag, condition in enumerate(program.conditions, program.first_tag):
        claim, marker = Polynomial(), Polynomial.monomial((tag,))
        for unknown, part in condition.parts.items():
            claim.add_multiple(part, ONE, (tag,) if unknown == KNOWN else (tag, first_unknown + unknown))
        (identities if condition.kind == "=" else claims).append(claim)
        facts += [fact.scaled(1 / fact.largest) * marker for fact in condition.domain.facts if fact]
        equalities += [h.scaled(1 / h.largest) * marker for h in condition.domain.equalities if h]
    gains = Polynomial({(first_unknown + unknown,): gain for unknown, gain in enumerate(program.gains) if gain})
    # These two keep the tags and the unknowns apart from the variables.
    tags = Polynomial({(tag,): ONE for tag in range(program.first_tag, first_unknown)})
    unknowns = Polynomial({(first_unknown + unknown,): ONE for unknown in range(program.count)})
    families = [claims, identities, facts, equalities, [gains], [tags], [unknowns]]
    graph = SymmetryGraph(first_unknown + program.count, families)
    generators = [generator[:first_unknown] for generator in graph.generators()]
    return Group(generators, graph.order()) if generators else None
