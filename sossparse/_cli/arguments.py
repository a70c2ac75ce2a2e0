"""The command's arguments."""

import argparse
from typing import Any

from sossparse import __version__
from sossparse._support.errors import ModelError
from sossparse._support.options import CHOICES, reject_unknown

_EXAMPLES = """examples:
  sossparse solve model.gms                          find the global optimum
  sossparse solve model.gms --order 3 --json         relaxations of one order, answer as JSON
  sossparse solve model.gms --certificate proof.json also save an exact proof of the bound
  sossparse verify proof.json --problem model.gms    check the proof, and that it is about this model
  sossparse info model.gms                           sizes of the problem and its relaxation
  sossparse export model.gms model.dat-s             write the SDP for SDPA or CSDP
  sossparse plot model.gms graph.png                 draw the sparsity graph
  sossparse STUB -AMPL time_limit=60                 as a solver of AMPL, Pyomo or JuMP

exit status: 0 an answer; 1 no bound, no certificate, or a false certificate; 2 bad input"""


def _order(text: str) -> Any:
    try:
        return text if text == "auto" else [*map(int, text.split(","))] if "," in text else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not auto, an integer, or integers with commas") from None


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def _jobs(text: str) -> int:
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
    "executor": (_jobs, "N", "solve subtrees in N processes"),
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


def parse(words: list[str] | None) -> tuple[argparse.Namespace, dict[str, Any]]:
    """The arguments, and those of them that are options of `solve` or `relax`."""
    style: dict[str, Any] = {
        "epilog": _EXAMPLES,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = argparse.ArgumentParser(
        "sossparse", description="Global polynomial optimization, with exact certificates.", **style
    )
    parser.add_argument("-v", "--version", action="version", version=f"sossparse {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, tables: int) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".", **style)
        sub.add_argument(
            "file",
            metavar="FILE" if tables else "CERTIFICATE",
            help="GAMS scalar, AMPL .nl, MATPOWER or POEMA JSON" if tables else None,
        )
        sub.add_argument(
            "-v", "--verbose", action="count", default=0, help="log relaxations, nodes and the gap; twice, iterations"
        )
        for title, table in (("the relaxation", _SHAPING), ("solving", _SOLVING))[:tables]:
            _add(sub.add_argument_group(title), table)
        return sub

    solve = command("solve", "find a bound and a point", 2)
    solve.add_argument("--json", action="store_true", help="print one JSON object")
    solve.add_argument("--certificate", metavar="OUT", help="save an exact certificate of the bound")
    solve.add_argument("--sdpa-solution", metavar="FILE", help="take SDPA's or CSDP's solution of the exported SDP")
    command("info", "describe a problem and its relaxation", 1).add_argument(
        "--json", action="store_true", help="print one JSON object"
    )
    command("export", "write a relaxation in SDPA's sparse format", 1).add_argument("out", metavar="OUT.dat-s")
    verify = command("verify", "check a certificate in exact arithmetic", 0)
    verify.add_argument("--problem", metavar="FILE", help="check too that it is about this problem")
    for sub in (solve, verify):
        sub.add_argument(
            "--objno", type=_count, metavar="K", help="which objective of an .nl file (default 1; 0 for none)"
        )
    plot = command("plot", "draw a problem to a PNG, SVG or PDF file", 2)
    plot.add_argument("out", metavar="OUT")
    plot.add_argument(
        "--kind", choices=("graph", "blocks", "bounds", "landscape"), default="graph", help="default: graph"
    )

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
