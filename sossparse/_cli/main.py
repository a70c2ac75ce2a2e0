"""The entry point: arguments in, an exit status out."""

import logging
import os
import sys
from contextlib import nullcontext

from sossparse._cli.arguments import parse
from sossparse._support.errors import CertificationError, SosSparseError
from sossparse._support.machine import process_pool


def main(words: list[str] | None = None) -> int:
    """Runs the command and returns its exit status. An error that the user can mend is printed as one line."""
    words = sys.argv[1:] if words is None else words
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(words)
        sys.stdout.flush()
        return status
    except SosSparseError as error:
        return _fail(str(error), 1 if isinstance(error, CertificationError) else 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}", 2)
    except MemoryError:
        return _fail("out of memory; try a lower order or more sparsity", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)


def _run(words: list[str]) -> int:
    """Parses the arguments and calls the subcommand, with a pool of processes if `--jobs` asks for one."""
    if is_ampl := "-AMPL" in words:
        from sossparse._cli.ampl import solve_arguments

        words = solve_arguments(words)
    arguments, options = parse(words)
    if arguments.verbose:
        logging.basicConfig(format="%(message)s")
        logging.getLogger("sossparse").setLevel(logging.INFO if arguments.verbose == 1 else logging.DEBUG)
    from sossparse._cli import commands, proving

    module = proving if arguments.command in ("prove", "rocq") else commands
    command = commands.solve_for_ampl if is_ampl else getattr(module, arguments.command)
    jobs = options.pop("executor", 1)
    with process_pool(jobs) if jobs > 1 else nullcontext() as pool:
        return int(command(arguments, options | ({"executor": pool} if pool else {})))


def _fail(message: str, status: int) -> int:
    print(f"sossparse: {message}", file=sys.stderr)
    return status
