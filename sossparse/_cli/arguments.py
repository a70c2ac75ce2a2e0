"""The command's arguments."""

import argparse
import re
from typing import Any

from sossparse import __version__
from sossparse._support.errors import ModelError
from sossparse._support.options import CHOICES, reject_unknown

_EXAMPLES = """examples:
  sossparse solve model.gms                          find the global optimum
  sossparse solve model.gms --order 3 --json         relaxations of one order, answer as JSON
  sossparse solve model.gms --certificate proof.json also save an exact proof of the bound
  sossparse solve model.gms --digits 4               print a proof that a person can read
  sossparse verify proof.json --problem model.gms    check the proof, and that it is about this model
  sossparse prove 'x + 1/x >= 2' --given 'x > 0'     prove a claim, or find a counterexample
  sossparse rocq proof.json Proof.v                  write a proof for Rocq (Coq)
  sossparse info model.gms                           sizes of the problem and its relaxation
  sossparse export model.gms model.dat-s             write the SDP for SDPA or CSDP
  sossparse plot model.gms graph.png                 draw the sparsity graph
  sossparse STUB -AMPL time_limit=60                 as a solver of AMPL, Pyomo or JuMP

exit status: 0 an answer; 1 no bound, no proof, or a false claim or certificate; 2 bad input"""


def _order(text: str) -> Any:
    if text == "auto":
        return text
    try:
        return [*map(int, text.split(","))] if "," in text else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not auto, an integer, or integers with commas") from None


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def _positive(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive integer")
    return int(text)


# name: (type or None for a switch, metavar, help)
_SHAPING: dict[str, tuple[Any, str, str]] = {
    "order": (_order, "N", "relaxation order: auto, an integer, or one for each clique with commas"),
    "sparsity": (str, "S", "which sparsity to use"),
    "sparse_order": (int, "K", "steps of term sparsity (default 1)"),
    "closure": (str, "C", "how term sparsity closes its graphs"),
    "products": (str, "P", "which products of constraints to add"),
    "multi_cliques": (float, "FACTOR", "localize on a union of cliques of at most FACTOR times the largest"),
    "equality_tolerance": (float, "WIDTH", "relax h = 0 to 0 <= h <= WIDTH"),
    "presolve": (None, "", "eliminate variables and impose implied bounds"),
    "scaling": (None, "", "scale variables and polynomials"),
    "moment_bounds": (None, "", "bound the moments of bounded variables"),
    "reduce_basis": (None, "", "remove useless monomials from the bases"),
    "complementarity": (None, "", "apply x*y = 0 to the monomials"),
    "binary": (None, "", "apply x^2 = x to the monomials"),
    "square_one": (None, "", "apply x^2 = 1 to the monomials"),
}
_SOLVING: dict[str, tuple[Any, str, str]] = {
    "tol": (float, "GAP", "the relative gap that counts as optimal (default 1e-6)"),
    "time_limit": (float, "SECONDS", "stop then, with the best bound and point so far"),
    "budget": (float, "WORK", "predicted work that the search may spend, in nominal seconds"),
    "symmetry": (None, "", "identify moments by the problem's symmetries (default: in the automatic search)"),
    "branching": (None, "", "branch and bound (default: unless an order or a sparsity is given)"),
    "executor": (_positive, "N", "solve subtrees in N processes"),
    "solver": (str, "NAME", "auto (default), cvxopt, clarabel, or another that PICOS supports"),
    "form": (str, "F", "which of the two programs is handed to PICOS"),
    "max_iterations": (int, "N", "of the SDP solver (default 200)"),
    "perturbation": (float, "SIZE", "break ties between minimizers with a random linear term"),
    "seed": (int, "N", "of the perturbation and the starting points"),
    "progress": (None, "", "show progress on stderr (default: on a terminal)"),
    "dry_run": (None, "", "build the relaxation but do not solve it"),
    "solver_log": (str, "FILE", "write the solver's iterations there"),
    "details_file": (str, "FILE", "write the problem, its cliques and its bases there"),
    "sdpa_file": (str, "FILE", "also write the (first) SDP in SDPA's format"),
}
OPTIONS = _SHAPING | _SOLVING


def _add(group: Any, table: dict[str, tuple[Any, str, str]]) -> None:
    for name, (kind, metavar, text) in table.items():
        text += f": {', '.join(CHOICES[name])}" if name in CHOICES else ""
        details = {"type": kind, "metavar": metavar} if kind else {"action": argparse.BooleanOptionalAction}
        flag = "--jobs" if name == "executor" else "--" + name.replace("_", "-")
        group.add_argument(flag, dest=name, default=argparse.SUPPRESS, help=text, **details)


_STYLE: dict[str, Any] = {
    "epilog": _EXAMPLES,
    "formatter_class": argparse.RawDescriptionHelpFormatter,
    "allow_abbrev": False,
}
_PROBLEM_FILE = "GAMS scalar, AMPL .nl, MATPOWER or POEMA JSON"
_CLAIM = """such as 'sqrt(x*y) <= (x + y)/2', with + - * / ^, comparisons, and, or, not, ->, pi, and sqrt, cbrt,
abs, min, max, exp, log and the circular and hyperbolic functions"""


def _command(commands: Any, name: str, text: str, **tables: Any) -> Any:
    """Adds a subcommand to the parser. `tables` are its groups of options, by their titles."""
    sub = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".", **_STYLE)
    sub.add_argument(
        "-v", "--verbose", action="count", default=0, help="log relaxations, nodes and the gap; twice, iterations"
    )
    for title, table in tables.items():
        _add(sub.add_argument_group(title), table)
    return sub


def _add_commands(commands: Any) -> None:
    """Declares each subcommand with its arguments."""
    objno = {"type": _count, "metavar": "K", "help": "which objective of an .nl file (default 1; 0 for none)"}
    solve = _command(commands, "solve", "find a bound and a point", relaxation=_SHAPING, solving=_SOLVING)
    solve.add_argument("file", metavar="FILE", help=_PROBLEM_FILE)
    solve.add_argument("--json", action="store_true", help="print one JSON object")
    solve.add_argument("--certificate", metavar="OUT", help="save an exact certificate of the bound")
    solve.add_argument("--digits", type=_positive, metavar="D", help="print a short proof of the bound, to D digits")
    solve.add_argument("--sdpa-solution", metavar="FILE", help="take SDPA's or CSDP's solution of the exported SDP")
    solve.add_argument("--objno", **objno)

    searching = {name: OPTIONS[name] for name in ("order", "time_limit", "budget", "seed", "progress")}
    prove = _command(
        commands, "prove", "prove a claim about real numbers, or find a counterexample", searching=searching
    )
    prove.add_argument("claim", metavar="CLAIM", help=_CLAIM)
    repeated = {"action": "extend", "nargs": "+", "default": []}
    prove.add_argument("--given", metavar="HYPOTHESIS", help="what may be assumed, written as the claim is", **repeated)
    prove.add_argument("--integer", metavar="NAME", help="a variable that is a whole number", **repeated)
    prove.add_argument("--certificate", metavar="OUT", help="save the exact certificate")
    prove.add_argument("--rocq", metavar="OUT.v", help="write the proof for Rocq (Coq)")

    verify = _command(commands, "verify", "check a certificate in exact arithmetic")
    verify.add_argument("file", metavar="CERTIFICATE")
    verify.add_argument("--problem", metavar="FILE", help="check too that it is about this problem")
    verify.add_argument("--objno", **objno)

    rocq = _command(commands, "rocq", "write a certificate as a proof that Rocq (Coq) checks")
    rocq.add_argument("file", metavar="CERTIFICATE")
    rocq.add_argument("out", metavar="OUT.v")

    info = _command(commands, "info", "describe a problem and its relaxation", relaxation=_SHAPING)
    info.add_argument("file", metavar="FILE", help=_PROBLEM_FILE)
    info.add_argument("--json", action="store_true", help="print one JSON object")

    export = _command(commands, "export", "write a relaxation in SDPA's sparse format", relaxation=_SHAPING)
    export.add_argument("file", metavar="FILE", help=_PROBLEM_FILE)
    export.add_argument("out", metavar="OUT.dat-s")

    plot = _command(commands, "plot", "draw a problem to a PNG, SVG or PDF file", relaxation=_SHAPING, solving=_SOLVING)
    plot.add_argument("file", metavar="FILE", help=_PROBLEM_FILE)
    plot.add_argument("out", metavar="OUT")
    plot.add_argument(
        "--kind", choices=("graph", "blocks", "bounds", "landscape"), default="graph", help="default: graph"
    )


def parse(words: list[str]) -> tuple[argparse.Namespace, dict[str, Any]]:
    """The arguments, and those of them that are options of `solve`, `relax` or `prove`."""
    parser = argparse.ArgumentParser(
        "sossparse", description="Global polynomial optimization, with exact certificates.", **_STYLE
    )
    parser.add_argument("-v", "--version", action="version", version=f"sossparse {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_commands(commands)
    if words[:1] == ["prove"]:
        # With a space in front, argparse does not take a formula such as -1<=x for a flag.
        words = [f" {word}" if re.match(r"-(?!-[a-z]).*[<>=]", word) else word for word in words]
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        chosen = commands.choices[arguments.command]
        try:
            reject_unknown(
                [word.partition("=")[0] for word in unknown if word.startswith("-")], chosen._option_string_actions
            )
        except ModelError as error:
            chosen.exit(2, f"sossparse: {error}\n")
        chosen.error(f"unexpected argument {unknown[0]}")
    return arguments, {name: value for name, value in vars(arguments).items() if name in OPTIONS}
