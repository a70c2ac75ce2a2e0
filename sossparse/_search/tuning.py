"""Every constant that steers the search, with its unit and its reason. None of them can make an answer wrong.

*Work* is in nominal seconds: it is counted from sizes, never from the clock, so that answers repeat. One nominal second
is about a second on one core of a server of 2020.
"""

# The budget

# Work that a search may spend beyond its first relaxation: about as long as a person waits without a time limit.
BUDGET = 30.0
# A large problem gets a second for so many of its terms, up to a limit, while its relative gap is above WIDE_GAP.
TERMS_PER_SECOND, LARGEST_BUDGET, WIDE_GAP = 80, 160.0, 5e-3
# A solve that has begun may pass what is left by this factor: predictions are no better, and its iterates give a bound.
OVERRUN = 1.3

# The hierarchy of relaxations

# Orders above the least. Beyond them the monomial basis is too ill-conditioned for floating point.
MOST_ORDER_STEPS = 6
# Orders in a row that may leave the bound as it was.
FRUITLESS_ORDERS = 3
# Each relaxation of an order that gained little makes the others of that order count as this many times their work.
FAILURE_PENALTY = 4
# The share of the gap that a relaxation must close to count as a gain.
USEFUL_GAIN = 0.02
# Variables up to which one dense clique is considered at all.
MOST_FOR_DENSE = 200
# Work below which overheads dominate, so that a stronger relaxation is worth more than a cheaper one.
NEGLIGIBLE_WORK = 0.15
# A stronger relaxation of the same order replaces one at up to this many times its work.
STRENGTHENING = 2.5
# Work above which, and rows of a block above which, it pays to look for symmetry and for term sparsity.
COSTLY_WORK, LARGE_BLOCK = 1.0, 40
# Rows of a block up to which a leaner first relaxation saves too little.
SMALL_BLOCK = 15

# One relaxation and its retries

MOST_SOLVES = 7
# Operations for one step of CVXOPT's dense QR factorization, the last resort: about a fifth of a second.
MOST_DENSE_OPERATIONS = 2e9
# Where the objective varies this many times its value over the unit box, its features are below a solver's accuracy.
COARSE_SCALE = 1e6
# The share of the gap that a costly relaxation's bound may lose to its residual: its last digits would close nothing.
GAP_FOR_RESIDUAL = 0.05

# Points

# Variables up to which a local search takes milliseconds, and the starts that such a problem gets, or a larger one.
FEW_VARIABLES, MANY_STARTS, FEW_STARTS = 60, 8, 2
# The relative gap above which a large problem gets more starts from its first relaxation.
GAP_FOR_MORE_STARTS = 0.02
# Further relaxations, and the work of each, that only add minimizers to an answer that is optimal already.
ENUMERATION_SOLVES, ENUMERATION_WORK = 4, 0.25

# Bound tightening by relaxations

MOST_TIGHTENINGS = 4
# The share of a variable's range that must go; less does not pay for starting the hierarchy again.
USEFUL_TIGHTENING = 0.03
# The share of the bounds that need a solve; the moments of the others show that they cannot move.
SOLVED_ENDS = 0.7
# A tried relaxation is reused, for tightening or in the tree, if it takes at most this many times the cheapest's work.
REUSE_FACTOR = 3

# Raising the order locally

MOST_RAISINGS, MOST_RAISED_CLIQUES, MOST_RAISED_MOMENTS = 6, 40, 5_000
# A constraint's mismatch, as a share of the worst, below which it is left alone.
LEAST_MISMATCH = 0.02

# Division by a positive factor

# It needs format 2, so it waits as if it took this much work, or until so many relaxations were solved.
DIVISION_WORK, DIVISION_PATIENCE = 1.0, 4

# Proofs

MOST_MULTIPLIER_POWER = 3
# Variables up to which (1 + |x|^2)^k is tried; it joins all of them in one clique.
MOST_FOR_MULTIPLIER = 11
# A multiplier needs format 2, so each power of it counts as this many times its work.
MULTIPLIER_PENALTY = 20
# An exact identity takes about this many solves of its SDP, most of them in the search for its face.
SOLVES_PER_IDENTITY = 3
# Work for which minimizing comes first: it finds counterexamples, and proves claims that are not tight.
SCOUTING_WORK = 1.5

# SOS programs

PROGRAM_ORDER_STEPS = 3
# Work for each condition below which the dense form is solved at once, without trying the sparse one.
CHEAP_DENSE_FORM = 0.3
# How often coordinates are fitted anew to a solve that fell short.
PROGRAM_REFITS = 2
# Work for each try at making a doubtful solution exact; `certify` tries for longer.
ROUNDING_WORK = 0.3
