"""Whether a certificate is about the problem in a file."""

from dataclasses import replace
from functools import partial

from sossparse._algebra.expansion import Expander
from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._problem.comparison import difference
from sossparse._problem.computed_floats import has_computed_floats, widened
from sossparse._problem.statement import Statement
from sossparse._problem.terms import Power, Root, Term
from sossparse._problem.terms.table import HIGHEST_DEGREE, HIGHEST_DEGREE_FOR_NUMBERS
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem
from sossparse._proof.document.reading import Proof
from sossparse._proof.document.records import Document
from sossparse._reductions.outward_rounding import rational_forms

_OTHER_VARIABLES = "its variables are not those of the problem"


def difference_from(proof: Proof, translation: Translation) -> str | None:
    """How the certificate's problem differs, if it does. Order and positive factors of constraints do not count."""
    if proof.document["version"] < 4:
        translation = Translation(_with_roots(translation.written, HIGHEST_DEGREE_FOR_NUMBERS), for_fits=False)
        differences = [_from_form(proof.problem, form, translation) for form in rational_forms(translation.statement)]
        return differences[0] if all(differences) else None
    problem, written = proof.problem, translation.written
    variables = _by_name(problem.names, written.names)
    if len(set(variables.values())) < len(problem.names):
        return _OTHER_VARIABLES
    # A bound carries over to a problem that asks for more, but a point does not.
    compare = partial(difference, problem, variables=variables, may_assume_less=proof.value is None)
    found = compare(written)
    return found if found and compare(_with_roots(written, HIGHEST_DEGREE)) else None


def closed_for(proof: Proof, translation: Translation) -> Document | None:
    """The certificate without its strictness, if the problem has none and the proof can do without.

    Only a step that divides can use strictness. So a proof about x > 0 often serves a GAMS file, which has only x >= 0.
    """
    document = proof.document
    is_needed = translation.written.strict or any("over" in step for step in proof.claims)
    if document["version"] < 4 or not proof.problem.strict or is_needed:
        return None
    return document | {"problem": document["problem"] | {"strict": []}}


def assumes_less(proof: Proof, translation: Translation) -> bool:
    """Whether a certificate that suits the problem leaves out some of its strictness or its whole numbers."""
    proved, written = proof.problem, translation.written
    return len(proved.strict) < len(written.strict) or len(proved.integers) < len(written.general_integers)


def is_about_wider_problem(proof: Proof, translation: Translation) -> bool:
    """Whether the certificate is about this problem with its computed floats widened."""
    written = translation.written
    return has_computed_floats(written) and difference_from(proof, Translation(widened(written))) is None


def _with_roots(written: WrittenProblem, highest: int) -> WrittenProblem:
    """The problem with each power u^(p/q) stated by the root of degree q, if that is at most `highest`.

    Older certificates have that form for more exponents than the readers do now.
    """
    images = dict[int, Polynomial]()
    roots = dict[object, int]()
    terms = dict[int, Term]()
    for number, term in written.terms.items():
        terms[number] = term = term.mapped(Substitution(images))
        if isinstance(term, Power) and term.exponent.denominator <= highest:
            degree = int(term.exponent.denominator)
            whole, rest = divmod(int(term.exponent.numerator), degree)
            root = terms[number] = Root(term.arguments, degree)
            own = Polynomial.monomial((roots.setdefault(root.key(), number),) * rest)
            images[number] = Expander().power(term.arguments[0], whole) * own
    kept = [*range(len(written.names)), *(n for n in terms if n not in images or n in roots.values())]
    changed = replace(replace(written, terms={}).mapped(Substitution(images)), terms=terms)
    return changed.renumbered({old: new for new, old in enumerate(kept)}, written.names)


def _by_name(names: tuple[str, ...], others: tuple[str, ...]) -> dict[int, int]:
    """The place of each name among the others, where it has one. GAMS does not tell the cases apart."""
    index = {name: place for place, name in enumerate(others)}
    lowercase = {name.lower(): place for name, place in index.items()}
    places = {number: index.get(name, lowercase.get(name.lower())) for number, name in enumerate(names)}
    return {number: place for number, place in places.items() if place is not None}


def _from_form(proved: WrittenProblem, form: Statement, translation: Translation) -> str | None:
    """Formats 1 to 3 state a polynomial problem. It must be one that the file's problem implies: a rational form."""
    if form.functions:
        return "the problem has elementary functions, which its format cannot state"
    variables = _by_name(proved.names, form.names)
    variables |= _constants_by_bounds(proved, form, translation, variables)
    if len(set(variables.values())) < len(proved.names):
        return _OTHER_VARIABLES
    own = len(translation.written.names)
    given = WrittenProblem(
        form.names,
        form.objective,
        form.inequalities,
        form.equalities,
        form.lower,
        form.upper,
        form.sense,
        integers=form.integers,
        strict=form.strict,
    )
    return difference(proved, given, variables, may_differ=lambda fact: _is_implied_bound(fact, form, own))


def _is_implied_bound(fact: Polynomial, form: Statement, first_term: int) -> bool:
    """Whether it is a bound on a term's variable that the form's own bounds imply. A proof may state that or not."""
    if fact.degree != 1 or len(fact.variables()) != 1 or (variable := max(fact.variables())) < first_term:
        return False
    end = (form.lower if fact[(variable,)] > 0 else form.upper).get(variable)
    return end is not None and fact.at({variable: end}) >= 0


def _constants_by_bounds(
    proved: WrittenProblem, form: Statement, translation: Translation, known: dict[int, int]
) -> dict[int, int]:
    """A constant's name depended on the reader. So a variable that has no namesake is the constant with its bounds."""
    constants = {(form.lower[v], form.upper[v]): v for v in translation.constants if v in form.lower}
    ends: dict[int, set[Rational]] = {variable: set() for variable in range(len(proved.names)) if variable not in known}
    for fact in proved.facts if constants else ():
        if fact.degree == 1 and len(fact.variables()) == 1 and (variable := max(fact.variables())) in ends:
            ends[variable].add(-fact.offset / fact[(variable,)])
    return {v: constant for v, found in ends.items() for bounds, constant in constants.items() if found >= set(bounds)}
