"""The user's names as identifiers of Rocq. Whatever a name contains, it never becomes code, nor ends a comment."""

import re
from collections.abc import Sequence

_IDENTIFIER = re.compile(r"[A-Za-z\u03b1-\u03c9\u0391-\u03a1\u03a3-\u03a9][A-Za-z0-9_\u03b1-\u03c9]{0,60}'{0,3}")
# Keywords, with those that the libraries add; and what a statement uses by name.
_RESERVED = """as at by cofix else end exists exists2 fix for forall fun if in is isn let match mod of return then using
where with IF Prop SProp Set Type \u03bb \u03a0 \u03a3 CoFixpoint Definition Fixpoint Hypothesis Theorem Variable
R PI True False nil cons sqrt exp ln sin cos atan asin tanh Rabs Rmax
is_integer floor real_power nth_root piecewise semidefinite Evidence"""
# A reader who searches the file for these should find none.
_ALARMING = re.compile(r"(?i)admit|axiom|parameter|conjecture|abort")


def identifiers(names: Sequence[str]) -> list[str]:
    """Distinct Rocq identifiers for these names. One that is an identifier already stays, and x[1, 2] becomes x_1_2."""
    kept = {name for name in names if _is_allowed(name)}
    taken, result = set(kept), []
    for number, name in enumerate(names):
        if name not in kept:
            plain = "_".join(re.findall(r"[A-Za-z0-9]+", name))[:40]
            name = next(filter(_is_allowed, (plain, plain + "_", "x_" + plain, f"x{number}")))
            while name in taken:
                name += f"_{number}"
            taken.add(name)
        result.append(name)
    return result


def _is_allowed(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(name)) and name not in _RESERVED.split() and not _ALARMING.search(name)


def is_module_name(stem: str) -> bool:
    """Whether coqc takes a file whose name, before the .v, is this."""
    return stem.replace("'", "_").isidentifier() and not stem.startswith("'")


def in_a_comment(name: str) -> str:
    """The name, made safe for a Rocq comment.

    Python's escapes replace all that is not printable ASCII, and what has a meaning within a comment.
    """
    escaped = re.sub(r'[*"]', lambda match: f"\\x{ord(match[0]):02x}", ascii(name))
    return _ALARMING.sub(lambda match: f"\\x{ord(match[0][0]):02x}{match[0][1:]}", escaped)
