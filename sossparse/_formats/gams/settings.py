"""The options and attributes that a GAMS file may set without our reading them: none can alter the model."""

MODEL_TYPES = ("lp", "nlp", "dnlp", "qcp", "mip", "minlp", "miqcp")
# These drop integrality.
RELAXED_MODEL_TYPES = ("rmip", "rminlp", "rmiqcp")

# What is printed or saved; when a solver stops; how it goes about its work.
_REPORTING = "limrow limcol solprint sysout savepoint solveopt solvelink decimals dispwidth eject profile profiletol"
_LIMITS = "optcr optca reslim iterlim domlim nodlim threads workspace workfactor work"
_ADVICE = (
    "bratio holdfixed scaleopt prioropt tryint trylinear cheat cutoff optfile tolinfeas tolinfrep tolproj dictfile"
)

MODEL_ATTRIBUTES = frozenset(f"{_REPORTING} {_LIMITS} {_ADVICE}".split())
# As an option, a model type chooses the solver for that type.
OPTIONS = MODEL_ATTRIBUTES | {*MODEL_TYPES, *RELAXED_MODEL_TYPES, "mcp", "mpec", "cns", "solver", "solslack", "seed"}
# Starting values, and scales that only the solver sees.
EQUATION_ATTRIBUTES = frozenset(("l", "m", "scale", "stage"))
