"""Sizes past which work is refused instead of started. docs/limits.md lists them for users."""

FILE_BYTES = 256 * 2**20
NESTING = 5_000
FORMULA_DEPTH, FORMULA_RELATIONS = 60, 20_000
DEGREE = 2_000
NUMBER_DIGITS = 4_000
EXPANDED_TERMS = 2_000_000
# Products of two terms while expanding one problem, beyond a linear allowance for each operation.
EXPANSION_WORK = 10_000_000
# A clique's moments form one dense part of the Schur complement: 8 bytes times this number squared.
CLIQUE_MOMENTS = 20_000
# The first-order method decomposes each block in each step: at this size, in about two seconds.
BLOCK_ROWS = 3_000
SDP_ENTRIES = 40_000_000
