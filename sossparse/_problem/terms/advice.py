"""How to do without a function that is not supported."""

_BY_CASES = "for a whole number in a short range, list its values with Piecewise"
_GROUPS = {
    "state the cases with Min, Max, Abs or Or": ("piecewise", "ifthen"),
    "write floor(x + 1/2), which says where a half goes": ("round", "precision"),
    "name it by a variable w with Eq(w*exp(w), x), and w >= -1 for the principal branch": ("lambertw",),
    "it has no value at 0; integrate it to Heaviside first": ("diracdelta",),
    "give it a whole number as its second argument": ("binomial", "risingfactorial", "fallingfactorial"),
    "give it a whole number as its degree": (
        *("legendre", "assoc_legendre", "chebyshevt", "chebyshevu", "hermite", "hermite_prob", "laguerre"),
        *("assoc_laguerre", "jacobi", "gegenbauer"),
    ),
    _BY_CASES: (
        *("factorial", "factorial2", "subfactorial", "fibonacci", "lucas", "tribonacci", "catalan", "harmonic", "bell"),
        *("bernoulli", "euler", "partition", "totient", "mobius", "primepi", "divisor_sigma", "levicivita"),
        *("carmichael", "genocchi", "andre", "udivisor_sigma", "legendre_symbol", "jacobi_symbol", "kronecker_symbol"),
        *("primenu", "primeomega", "reduced_totient"),
    ),
    "work it out with doit() first": ("limit", "expectation", "variance", "covariance", "probability", "rootsum"),
    "differentiate a function that has a formula, or replace the derivative by a Symbol": ("derivative", "subs"),
    "drop it with removeO()": ("order",),
    "divide by the unit, or replace it by its scale_factor": ("quantity", "physicalconstant"),
    "replace it by a Symbol, with subs": ("randomsymbol", "idx", "basescalarfield", "function"),
    "use a variable with these bounds": ("accumulationbounds",),
}
_ADVICE = {name: advice for advice, names in _GROUPS.items() for name in names}
_OTHERWISE = (
    "if it is monotone, optimize or bound its argument; otherwise replace it by a variable between two polynomials "
    "that enclose it, which keeps the bound valid"
)


def advice_for(function: str) -> str:
    return _ADVICE.get(function.lower(), _OTHERWISE)
