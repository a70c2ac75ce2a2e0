"""The commands that work on a problem file, and `verify`."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import sossparse as sos
from sossparse._cli.outputs import check_outputs
from sossparse._support.errors import CertificationError, ModelError, TooLargeError
from sossparse._support.files import writing

Options = dict[str, Any]
_JSON_FIELDS = ("status", "stop_reason", "message", "bound", "value", "gap", "violation", "solver", "nodes", "order")


def _print_json(fields: dict[str, Any]) -> None:
    finite = {key: None if isinstance(x, float) and not math.isfinite(x) else x for key, x in fields.items()}
    print(json.dumps(finite, allow_nan=False))


def _solved(arguments: Namespace, options: Options) -> Any:
    """The `Result` for the file: from a solve, or from the solution that SDPA has written."""
    from sossparse._api.problem import Problem, solved_in_time
    from sossparse._formats.detect import read_file

    read = partial(read_file, arguments.file, arguments.objno)
    if arguments.sdpa_solution:
        return Problem._of(read()).relax(**options).read_sdpa_solution(arguments.sdpa_solution)
    # If the time ends first, the sense is not known either.
    return solved_in_time(lambda: (read(), ()), "min", options)


def _certified(result: Any, arguments: Namespace, options: Options) -> tuple[Any, BaseException | None]:
    """The certificate, saved if that was asked for, or why there is none: the answer is given all the same."""
    if arguments.certificate is None and arguments.digits is None:
        return None, None
    try:
        certificate = result.certify(digits=arguments.digits, time_limit=options.get("time_limit"))
        if arguments.certificate is not None:
            certificate.save(arguments.certificate)
    except (CertificationError, OSError, KeyboardInterrupt) as error:
        return None, error
    return certificate, None


def _saved(proof: Any, path: str) -> str:
    from sossparse._problem.notation import TEXT

    claim = "infeasibility" if proof.bound is None else f"the bound {TEXT.number(proof.bound)}"
    saved = f"An exact proof of {claim} was verified and saved to {path}."
    if proof.value is not None:
        return f"{saved}\nIt also proves that a feasible point reaches {TEXT.number(proof.value)}."
    return saved if proof.bound is None else f"{saved}\nIt is one-sided: it does not show that a feasible point exists."


def _fraction(value: Any) -> str | None:
    return None if value is None else f"{value.numerator}/{value.denominator}"


def solve(arguments: Namespace, options: Options) -> int:
    """`sossparse solve`: prints the result, and saves its certificate if asked. Returns 1 if no bound was found."""
    check_outputs([arguments.file, arguments.sdpa_solution], options, arguments.certificate)
    result = _solved(arguments, options)
    certificate, failure = _certified(result, arguments, options)
    proof = certificate and certificate._proof
    if arguments.json:
        statement = result._state.statement
        points = [dict(zip(result._symbols.names, candidate.x)) for candidate in result._state.minimizers]
        fields = {name: getattr(result, name) for name in _JSON_FIELDS}
        is_unread = result.stop_reason == "time_limit" and not statement.names
        fields |= {
            "sense": None if is_unread else statement.sense,
            "point": points[0] if points else None,
            "points": points,
        }
        fields["duals"] = result.duals and [None if math.isnan(dual) else dual for dual in result.duals]
        if arguments.certificate or arguments.digits:
            fields["certified_bound"] = _fraction(proof.bound if proof else None)
            fields["certified_value"] = _fraction(proof.value if proof else None)
        _print_json(fields | {"seconds": result.seconds.get("total")})
    else:
        shown = [certificate] if proof and arguments.digits else []
        saved = [_saved(proof, arguments.certificate)] if proof and arguments.certificate else []
        print(result, *shown, *saved, sep="\n\n")
    if failure:
        raise failure
    return 1 if result.status == "no_bound" and result.stop_reason != "dry_run" else 0


def solve_for_ampl(arguments: Namespace, options: Options) -> int:
    """Callers read the .sol file only after the exit status 0, so that is given whatever the answer is."""
    from sossparse._cli.ampl import solution_path, write_solution

    check_outputs(
        [arguments.file, arguments.sdpa_solution], options, arguments.certificate, solution_path(arguments.file)
    )
    result = _solved(arguments, options)
    certificate, failure = _certified(result, arguments, options)
    proof = certificate and certificate._proof
    remark = ""
    if proof and arguments.certificate:
        remark = _saved(proof, arguments.certificate)
    elif failure:
        remark = f"No proof was saved: {failure}"
    print(write_solution(arguments.file, result, arguments.objno, remark))
    return 0


def info(arguments: Namespace, options: Options) -> int:
    """`sossparse info`: prints the sizes of a problem and of its relaxation, and solves nothing."""
    problem = sos.read(arguments.file)
    statement = problem._statement
    fields = {"sense": problem.sense, "variables": len(problem._symbols.names), "degree": statement.degree}
    fields |= {"inequalities": len(statement.inequalities), "equalities": len(statement.equalities)}
    try:
        relaxation = problem.relax(**options)
    except TooLargeError as error:
        if "order" in options:
            raise
        text, fields["too_large"] = f"The plain relaxation is too large: {error}.", str(error)
    else:
        cliques = [[statement.names[v] for v in clique] for clique in relaxation._instance.formulation.cover.cliques]
        text = repr(relaxation)
        fields |= {"order": relaxation.order, "cliques": cliques, "block_sizes": relaxation.block_sizes}
        fields |= {"num_moments": relaxation.num_moments, "rows": relaxation._rows}
    if arguments.json:
        _print_json(fields)
    else:
        print(problem, text, sep="\n\n")
    return 0


def export(arguments: Namespace, options: Options) -> int:
    check_outputs([arguments.file], options, arguments.out)
    relaxation = sos.read(arguments.file).relax(**options)
    offset, scale = relaxation.write_sdpa(arguments.out)
    print(f"{relaxation}\n\nWrote {arguments.out}. The bound is {offset!r} + {scale!r} * (the SDP's optimal value).")
    return 0


def verify(arguments: Namespace, options: Options) -> int:
    """`sossparse verify`: checks a certificate, and prints what it proves and whether it is about a given problem."""
    from sossparse import verifier
    from sossparse._formats.detect import read_file
    from sossparse._proof.document.matching import assumes_less, closed_for, difference_from, is_about_wider_problem
    from sossparse._proof.document.reading import Proof

    translation = read_file(arguments.problem, arguments.objno) if arguments.problem else None
    try:
        checker = verifier._Checker(document := verifier.load(arguments.file))
        checker.check()
        if translation and (closed := closed_for(Proof(document), translation)):
            checker = verifier._Checker(document := closed)
            checker.check()
    except verifier.MalformedCertificate as error:
        raise sos.ParseError(f"{arguments.file}: {error}") from None
    except verifier.FalseCertificate as error:
        raise CertificationError(f"{arguments.file} is false: {error}") from None
    proof = Proof(document)
    difference = difference_from(proof, translation) if translation else None
    is_about_wider = bool(translation and difference and is_about_wider_problem(proof, translation))
    if difference and not is_about_wider:
        raise CertificationError(f"{arguments.file} is true, but not about {arguments.problem}: {difference}")
    print(*_statement_lines(checker), sep="\n")
    if is_about_wider:
        print(
            f"This is the problem in {arguments.problem}, with a few units in the last place of room for its computed "
            "floats. The bound holds without that room too."
        )
    elif translation:
        less = ", but for strictness or whole numbers that the proof does not need"
        print(f"This is the problem in {arguments.problem}{less if assumes_less(proof, translation) else ''}.")
    if proof.is_rounded:
        print("Irrational coefficients were rounded; the proof is about the rounded problem.")
    return 0


def _statement_lines(checker: Any) -> Iterator[str]:
    """What a certificate proves, in the verifier's own words and with each hypothesis on a line."""
    from sossparse import verifier

    words = verifier._Words(checker)
    yield f"Proved: {words.conclusion() or 'no real point exists'}"
    for label, lines in (("where:", words.hypotheses()), ("here:", words.apart)):
        yield from (f"{'' if number else label:8}{line}" for number, line in enumerate(lines))
    if checker.bound is None:
        return
    yield f"bound:  {checker.bound}"
    if checker.value is None:
        yield "This is one-sided: no feasible point is shown to exist."
    else:
        relation = "<=" if checker.sense == "min" else ">="
        yield f"and:    a feasible point has the objective {relation} {verifier.shown_number(checker.value)}"


def plot(arguments: Namespace, options: Options) -> int:
    """`sossparse plot`: draws a problem to a file. It is solved first only if the picture shows the solution."""
    from sossparse import plot as plots

    check_outputs([arguments.file], options, arguments.out)
    kind = Path(arguments.out).suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise ModelError(f"{arguments.out}: the name must end in .png, .svg or .pdf")
    problem = sos.read(arguments.file)
    subject: Any = problem
    if arguments.kind == "bounds" or (arguments.kind == "landscape" and len(problem._symbols.names) == 2):
        subject = problem.solve(**options)
    elif options and arguments.kind != "landscape":
        subject = problem.relax(**options)
    figure = getattr(plots, arguments.kind)(subject)
    with writing(arguments.out, binary=True) as stream:
        figure.savefig(stream, format=kind, dpi=150)
    print(f"Wrote {arguments.out}.")
    return 0
