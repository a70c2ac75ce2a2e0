"""The kinds of term that are no polynomials, one to a file. Begin with `term.py`, which says what each must offer.
An elementary function also offers what `elementary.py` and `graph.py` ask for.

A new kind is a file here, its entry in `KINDS`, a rule in the verifier, and its name in the readers that know it.
"""

from sossparse._problem.terms.arcsine import Arcsine
from sossparse._problem.terms.arctangent import Arctangent
from sossparse._problem.terms.conditional import Conditional
from sossparse._problem.terms.cosine import Cosine
from sossparse._problem.terms.exponential import Exponential
from sossparse._problem.terms.floor import Floor
from sossparse._problem.terms.hyperbolic_tangent import HyperbolicTangent
from sossparse._problem.terms.logarithm import Logarithm
from sossparse._problem.terms.maximum import Maximum
from sossparse._problem.terms.number import Number
from sossparse._problem.terms.pi import Pi
from sossparse._problem.terms.power import Power
from sossparse._problem.terms.quotient import Quotient
from sossparse._problem.terms.root import Root
from sossparse._problem.terms.sine import Sine
from sossparse._problem.terms.term import Term

# By the name that each has in a certificate.
KINDS: dict[str, type[Term]] = {
    kind.name: kind
    for kind in (
        *(Quotient, Root, Maximum, Conditional, Floor, Pi, Number),
        *(Exponential, Logarithm, Power, Sine, Cosine, Arctangent, Arcsine, HyperbolicTangent),
    )
}
