"""The commands `prove` and `rocq`."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import sossparse as sos
from sossparse._cli.outputs import check_outputs
from sossparse._problem.notation import TEXT
from sossparse._proof.rocq.names import is_module_name
from sossparse._support.errors import CertificationError, ModelError


def prove(arguments: Namespace, options: dict[str, Any]) -> int:
    """`sossparse prove`: prints the proof of a claim and returns 0, or prints its counterexample and returns 1."""
    from sossparse._formats.symbolic.text import hints_on, parse_formula

    check_outputs([], options, arguments.certificate, arguments.rocq)
    claim, *given = (parse_formula(text.strip(), arguments.integer) for text in (arguments.claim, *arguments.given))
    names = {symbol.name for formula in (claim, *given) for symbol in formula.free_symbols}
    if absent := [name for name in arguments.integer if name not in names]:
        raise ModelError(f"--integer names {absent[0]!r}, which is in neither the claim nor a hypothesis")
    try:
        certificate = sos.prove(claim, given, **options)
    except CertificationError as error:
        for hint in hints_on(names):
            print(f"sossparse: note: {hint}", file=sys.stderr)
        if error.counterexample is None:
            raise
        values = (f"  {TEXT.name(symbol.name)} = {value}" for symbol, value in error.counterexample.items())
        print(
            "The claim is false. A counterexample:" if error.counterexample else "The claim is false.",
            *values,
            sep="\n",
        )
        return 1
    certificate.verify()
    print("The claim is proved.", certificate, sep="\n\n")
    if arguments.certificate:
        certificate.save(arguments.certificate)
        print(f"\nWrote {arguments.certificate}. `sossparse verify` checks it.")
    if arguments.rocq:
        print()
        _write_rocq(certificate, arguments.rocq)
    return 0


def rocq(arguments: Namespace, options: dict[str, Any]) -> int:
    check_outputs([arguments.file], options, arguments.out)
    _write_rocq(sos.load_certificate(arguments.file), arguments.out)
    return 0


def _write_rocq(certificate: Any, path: str) -> None:
    certificate.write_rocq(path)
    if Path(path).suffix == ".v" and is_module_name(Path(path).stem):
        print(f"Wrote {path}. `coqc` checks it; the theorem `claim` is at its end.")
    else:
        print(f"Wrote {path}. The theorem `claim` is at its end.")
        print(
            f"sossparse: warning: coqc refuses the name {Path(path).name}; rename the file, with letters, digits and "
            "underscores after a first letter, as in Proof.v",
            file=sys.stderr,
        )
