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
# Under a time limit, the work that is started for each second that remains. A solve cut short still has a bound.
WORK_PER_SECOND = 1.3
# Work of the first relaxation above which a point is sought before it.
POINT_FIRST = 1.0
# Terms of a problem from which even planning that relaxation takes so long.
MANY_TERMS = 100_000

# The hierarchy of relaxations

# Orders above the least. Beyond them the monomial basis is too ill-conditioned for floating point.
MOST_ORDER_STEPS = 6
# Orders in a row that may leave the bound as it was.
FRUITLESS_ORDERS = 3
# Each relaxation of an order that gained little makes the others of that order count as this many times their work.
FAILURE_PENALTY = 4
# The share of the work on its earlier relaxations that is added to that of the hierarchy's next one.
SUNK_SHARE = 0.5
# In a problem with functions or residuals, a relaxation of the root counts as at least this much work, and as this
# share of its usual gain. Its enclosures are those of the whole box, which no higher order improves.
COMPOSED_PATIENCE, COMPOSED_GAIN = 0.3, 0.5
# Work up to which relaxations are sized from the start.
FIRST_HORIZON = 1.5
# The share of the gap that a relaxation must close to count as a gain.
USEFUL_GAIN = 0.02
# Variables up to which one dense clique is considered at all: in general, and where order 1 holds the problem.
MOST_FOR_DENSE, MOST_FOR_DENSE_QUADRATIC = 200, 3000
# A quadratic objective is taken to be dense, without a search for cliques, if a variable has on average this many
# neighbours and this share of all variables.
MANY_NEIGHBOURS, DENSE_GRAPH = 30, 0.2
# Work below which overheads dominate, so that a stronger relaxation is worth more than a cheaper one.
NEGLIGIBLE_WORK = 0.15
# A stronger relaxation of the same order replaces one at up to this many times its work.
STRENGTHENING = 2.5
# Work above which, and rows of a block above which, it pays to look for symmetry and for term sparsity.
COSTLY_WORK, LARGE_BLOCK = 1.0, 40
# Work above which term sparsity, which may lose solutions, is tried before whole bases.
WORK_FOR_TERM_SPARSITY = 5.0
# Work above which the moments are identified by the problem's symmetries.
SYMMETRY_WORK = 0.5
# The gain of the relaxation for a sphere or a common phase. It is often tight, so it comes before a large tree.
STRUCTURE_GAIN = 24.0
# Rows of a block up to which a leaner first relaxation saves too little.
SMALL_BLOCK = 15

# One relaxation and its retries

# Solves of one relaxation: the first, one for each rescaling and its repeats, and a dense one.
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
# A variable without a box whose scale is guessed to be this large is also tried unscaled.
SUSPECT_SCALE = 1000
# Once local searches have had this work and this share of all, a further relaxation gives only one start.
FREE_POINT_WORK, ROOT_POINT_SHARE = 0.5, 0.15
# Restarts get this share of the work past the first second, or the next one while there is no point; they end after so
# many failures in a row.
RESTART_SHARE, FIRST_RESTART_SHARE, RESTART_PATIENCE, MOST_FAILED_RESTARTS = 0.12, 0.35, 1.0, 40
# The factor for those shares on a mixed-integer problem, whose tree has heuristics of its own. It counts twice if the
# problem has no nonlinear equation.
MIXED_RESTARTS = 0.3
# A restart draws one of these shares of the incumbent's coordinates anew, within one of these scaled distances.
REDRAWN_SHARES, RESTART_RADII = (0.1, 0.4, 1.0), (0.1, 1.0, 1.0)
# Further relaxations, and the work of each, that only add minimizers to an answer that is optimal already.
ENUMERATION_SOLVES, ENUMERATION_WORK = 4, 0.25
# All of that, with its local searches, may take this much more work than the answer did.
ENUMERATION_SEARCHES = 2.0

# Multipliers

# Incumbents whose multipliers are tried. On a convex problem the first is enough, unless its search fell short.
MOST_LAGRANGIANS = 2

# Cuts

# The share of the gap that one more relaxation is taken to close, and that the first round of cuts is.
USUAL_GAIN, FIRST_CUT_GAIN = 0.1, 0.6
# New cuts in one round. More make each round slower by more than they save rounds.
CUTS_PER_VARIABLE, MOST_NEW_CUTS = 6, 1000
# A cut stays if its multiplier, as a share of the largest, is this share of its slack.
TIGHT_CUT = 1e-2
# Variables of the largest clique from which cuts are separated. Below, all products are listed at little cost.
LEAST_FOR_CUTS = 10

# Bound tightening by relaxations

# Rounds of tightening. Each gains less than the one before.
MOST_TIGHTENINGS = 4
# The share of a variable's range that must go; less does not pay for starting the hierarchy again.
USEFUL_TIGHTENING = 0.03
# The share of the bounds that need a solve; the moments of the others show that they cannot move.
SOLVED_ENDS = 0.7
# A tried relaxation is reused, for tightening or in the tree, if it takes at most this many times the cheapest's work.
REUSE_FACTOR = 3

# Raising the order locally

# Rounds of raising the order locally, the cliques of a round, and the moments of one clique: about a second a step.
MOST_RAISINGS, MOST_RAISED_CLIQUES, MOST_RAISED_MOMENTS = 6, 40, 5_000
# A constraint's mismatch, as a share of the worst, below which it is left alone.
LEAST_MISMATCH = 0.02

# Division by a positive factor

# Its proof is a quotient, which is harder to read, so it waits
# as if it took this much work, or until so many relaxations were solved.
DIVISION_WORK, DIVISION_PATIENCE = 1.0, 4

# The objective cut

# Times that the cut is renewed for a better incumbent. Each starts the hierarchy again.
MOST_CUTS = 4
# Work that a cut or a first split counts as. Relaxations below it come first: a person can read one identity.
CUT_PATIENCE = 0.12
# The cutoff lies this share above the incumbent, so that the feasible set keeps an interior.
CUT_MARGIN = 1e-3
# The share of the gap by which the incumbent must improve before the cut is made again.
RECUT = 0.2
# Variables up to which the cut is a constraint of the relaxations. Beyond, it only bounds variables, and is dropped
# unless it cuts this share off one's range.
MOST_FOR_CUT, USEFUL_CUT = 14, 0.2
# Unexpanded squares up to which each is bounded on its own; each such proof cites all the others.
MOST_BOUNDED_SQUARES = 60

# The tree's share of the budget

# The first slice of work; each later one is as long as all before it, within these limits.
FIRST_SLICE, SHORTEST_SLICE, LONGEST_SLICE = 0.15, 0.01, 8.0
# A mixed-integer tree that has taken less than this work gets slices no longer than the second figure, so that other
# actions can soon give it a point.
YOUNG_MIXED_TREE, YOUNG_SLICE = 7.0, 1.0
# A slice's gain against a relaxation of the root that takes as much work; the factor with discrete variables,
# whose gap no low order closes; and the factor while the last slice has left less than CLOSING of the gap.
TREE_GAIN, DISCRETE_GAIN, CLOSING_GAIN, CLOSING = 0.35, 12.0, 6.0, 0.6
# The factor for a tree that is behind the root's bound with fewer nodes than this share of the variables.
LAGGING_GAIN, LAGGING_SHARE = 0.125, 0.25
# A tree that has taken less work than this starts again when the root cuts this share off a variable's range.
YOUNG_TREE, NEW_TREE_NARROWING = 2.0, 0.25
# On a mixed-integer problem, the root's own relaxations get a share of the work past a delay: with few variables, and
# with many.
SMALL_RATION, LARGE_RATION = (0.15, 1.0), (0.04, 6.0)
# The cases of Ors up to which a problem without other discrete variables does not count as mixed-integer.
FEW_CASES = 12

# Nodes

# The cutoff lies below the incumbent by this share of the tolerance, or of the step between the objective's values.
CUTOFF_SHARE, STEP_SHARE = 0.5, 0.99
# A child follows its parent while its bound is within this share of the gap above the least one.
PLUNGING = 0.3
# Without a point the search is depth first, but goes back to the best bound about once in so many dead ends.
DEPTH_FIRST_NODES = 16
# Rounds of propagation at a node, and the share of an interval that a deduction must cut off to be worth its proof.
PROPAGATION_ROUNDS, USEFUL_PROPAGATION = 6, 0.05
# Terms above which a row no longer narrows a real variable that has an end: a linear one, and a bounded nonlinear one.
LONG_ROW, VERY_LONG_ROW = 30, 200
# Further solves of a node's linear program with new tangents, while they could close this share of its gap.
TANGENT_ROUNDS, USEFUL_TANGENTS = 2, 0.3
# With functions or residuals, most of a node's gap is often on their convex side, where only tangents help.
COMPOSED_TANGENT_ROUNDS = 4
# Solves of a node whose solution is whole. Each round of tangents cuts their error to about a quarter.
CANDIDATE_TANGENT_ROUNDS = 14
# The share of a real variable's interval that fixing by reduced costs must cut off to be worth its proof.
USEFUL_FIXING = 0.2
# The memory of the open nodes beyond which the search goes depth first.
OPEN_NODE_BYTES = 500e6
# The work after which a problem with only quotients and roots, if it has no bound, is searched as a polynomial one.
UNBOUNDED_PATIENCE = 2.0
# Rounds of propagation in a composed problem. Each takes bounds through only one level of its nested terms.
COMPOSED_PROPAGATION_ROUNDS = 14
# Of those, the rounds in which the end of a half-line may move. Under exp it would run out of floating point.
ROUNDS_FOR_HALF_LINES = 3
# The facts (x - k)(x - k - 1) >= 0 that an SDP gets for each whole number, around the parent's solution.
GAP_CUTS = 4
# Work above which nodes never solve an SDP; and below which fewer products would hardly be quicker.
LARGEST_NODE_SDP, CHEAP_NODE_SDP = 3.0, 0.07
# The relaxations that a tree chooses from, and the rounds of cuts at one node. Children go on with the cuts.
MOST_NODE_SDPS, NODE_CUT_ROUNDS = 3, 4
# While SDPs do not pay, they are still tried for this share of the work; on a mixed-integer problem, for less.
SDP_TRIALS, RARE_SDP_TRIALS = 0.15, 0.02
# The cheapest is tried at the root, unless it takes this much work.
FIRST_TRY_WORK = 0.5
# A split is taken to close at least this share of a gap; where it closes none, any SDP would seem worth any price.
LEAST_SPLIT_GAIN = 0.05
# The share of its gap to which a node's SDP is solved.
NODE_ACCURACY = 0.02
# Nodes over which gains and costs are averaged.
MEMORY = 30
# The roundings that the root tries, while they fail and their share lasts.
ROOT_ROUNDINGS = 4
# The share of the work that local searches get: with an incumbent, and without one.
POINT_SHARE, FIRST_POINT_SHARE = 0.08, 0.3

# Branching

# A split lies this far from the relaxation's point towards the middle, but at most GROWTH times the point's size.
TOWARDS_MIDDLE, GROWTH = 0.5, 7.0
# The weight of violated constraints against that of the bound, in the choice of a variable.
VIOLATION_WEIGHT = 0.1
# The weight of a discrete variable against a real one with the same error.
DISCRETE_WEIGHT = 30.0

# The user's variables up to which a problem with quotients or roots is searched as a composed one.
MOST_FOR_COMPOSITION = 30
# In a composed problem, the weight of a variable's width against that of the largest error.
WIDTH_WEIGHT = 0.1
# Only the user's variables are split if there are at least this many terms for each of them that a term depends on.
TERMS_PER_VARIABLE = 2

# Trials and splits of a variable in each direction after which its pseudocosts are trusted; and candidates in a row
# that may be no better than the best so far.
RELIABLE, LOOKAHEAD = 4, 4
# Until there is a point, nodes below this depth belong to a dive, and get no trials.
DIVING_DEPTH = 8
# In the product that scores a split, a rise counts as at least this share of the gap, so that the other still matters.
LEAST_RISE = 1e-2
# The pivots of one trial, and the share of a tree's work up to which even trusted variables are tried. A trial takes a
# fifth of a node's time, and often fixes its variable.
TRIAL_PIVOTS, TRIAL_SHARE = 60, 0.55

# Strengthening the root

# A tree with discrete variables starts again from a stronger root once it has taken this much work. That may take the
# second figure, or this share of the budget.
RESTART_WORK, ROOT_WORK, ROOT_SHARE = 0.3, 2.5, 0.15
# Passes of bound tightening by linear programs. Another follows if some interval has shrunk below NARROWED_MUCH of
# itself.
OPTIMIZED_PASSES, NARROWED_MUCH = 4, 0.7
# The share of an interval that such a bound must cut off, and the share of a coefficient that tightening must remove.
USEFUL_OPTIMIZED, USEFUL_COEFFICIENT = 0.02, 0.01
# Rounds of cuts, and the cuts of one round. The rounds end when so many have closed less than this share of the gap.
CUT_ROUNDS, CUTS_PER_ROUND, IDLE_CUT_ROUNDS, USEFUL_CUT_ROUND = 25, 60, 3, 0.005
# The share of the gap that all cuts must close to stay.
USEFUL_CUTS = 0.03
# The entries of all cuts, as a share of the linear program's own; and a number that any program can bear.
CUT_ENTRIES, FREE_CUT_ENTRIES = 0.7, 500
# The distance by which a cut must pass the solution, in the scaled box; and the cosine above which two are parallel.
LEAST_CUT_DEPTH, PARALLEL_CUTS = 1e-4, 0.9
# In one round: the rows of the tableau that are rounded, the rows that begin a combination, and the rows added to one.
GOMORY_ROWS, AGGREGATED_ROWS, AGGREGATION_DEPTH = 50, 120, 4

# Large neighbourhood search

# Its work, as a share of the tree's past the delay: without an incumbent, and with one. The latter is halved once
# this much work has brought nothing.
FIRST_NEIGHBOURHOOD_SHARE, NEIGHBOURHOOD_SHARE, NEIGHBOURHOOD_DELAY, NEIGHBOURHOOD_PATIENCE = 1.5, 1.5, 0.3, 0.8
# The work of a search that ignores the incumbent counts this many times.
WIDE_SEARCH_PENALTY = 4
# A search in which HiGHS only branches may have this many times as many nodes.
PLAIN_NODES = 10
# The work that one search counts as at least, and the share of a node's gap by which it must improve on the incumbent.
LEAST_NEIGHBOURHOOD_WORK, LEAST_IMPROVEMENT = 0.05, 0.01
# The work at which one search is stopped, unless all before it have taken twice as much.
LONGEST_NEIGHBOURHOOD = 1.5
# A trust region reaches one of these shares of each variable's interval.
TRUST_RADII = (0.02, 0.1, 0.25)
# The nodes of one search, and the factor by which a neighbourhood grows if it held nothing, or shrinks if it was too
# hard.
NEIGHBOURHOOD_NODES, NEIGHBOURHOOD_GROWTH = 200, 1.3

# Workers

# Open nodes for each worker before any is sent away, and the most that one task takes.
NODES_PER_WORKER, NODES_PER_TASK = 2, 64
# Work of one task: long against sending it, and short enough to share new incumbents. Near the end of a slice it
# shrinks, so that the workers finish together.
TASK_WORK, SHORTEST_TASK = 0.4, 0.05
# Seconds past the time limit for which tasks are awaited.
WORKER_GRACE = 1.0

# Proofs

# Each power raises the order, and textbook claims need no more.
MOST_MULTIPLIER_POWER = 3
# Variables up to which (1 + |x|^2)^k is tried; it joins all of them in one clique.
MOST_FOR_MULTIPLIER = 11
# A multiplier makes the proof a quotient, so each power of it counts as this many times its work.
MULTIPLIER_PENALTY = 8
# Strict facts, the last ones, whose products are tried for a contradiction; and terms that are split into cases.
MOST_STRICT_FACTS, MOST_SPLIT_TERMS = 5, 5
# The share of what is left that one way of proving gets while others remain, and the work to find a denominator's sign.
STRATEGY_SHARE, SIGN_WORK = 0.3, 0.5
# Variables, with those for terms and constants, up to which a claim is mainly tried with its constants exact.
MOST_FOR_EXACT_CONSTANTS = 16
# A polynomial claim of at most so many terms gets this much work for a sum of squares, before it is split into cells.
SHORT_CLAIM, READABLE_WORK = 24, 1.0
# A claim with terms that took less work than this is easy, and may have a proof that is short too.
EASY_WORK = 0.5
# The share of what is left that the elimination of terms gets, and the Positivstellensatz. Both mostly end long before.
EXACT_METHOD_SHARE = 0.7
# The work for a first try at elimination. It mostly needs a tenth of that, and its gain as an action says so.
ELIMINATION_WORK, ELIMINATION_GAIN = 2.0, 10.0
# In minimizing, an identity for a multiple counts as this much more work, so that it waits for cheaper steps.
MULTIPLIER_PATIENCE = 1.5
# A minimum very near to a fraction with at most this denominator is taken to be that fraction.
SIMPLE_DENOMINATOR = 100
# An exact identity takes about this many solves of its SDP, most of them in the search for its face.
SOLVES_PER_IDENTITY = 3
# Work for which minimizing comes first: it finds counterexamples, and proves claims that are not tight.
SCOUTING_WORK = 1.5

# SOS programs

# Work for each try at making an unproved solution exact; `certify` tries for longer.
ROUNDING_WORK = 0.3
# With irrational coefficients: how far from the solver's values an exact solution may lie, relative to their size, and
# the work of the program in which it is sought.
IRRATIONAL_REACH, IRRATIONAL_WORK = 1e-5, 5.0

# Computed floats

# When so many points have failed only in exact arithmetic, and none has passed, computed floats are given their width.
NEAR_MISSES = 3
