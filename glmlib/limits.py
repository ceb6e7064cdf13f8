"""Sizes past which glmlib refuses at once rather than run out of time or memory."""

FILE_BYTES = 4 * 2**30
COEFFICIENTS = 5_000
DENSE_CELLS = 2**30
SUBSETS = 2**15
EXACT_TEST_STATES = 2_000_000
NESTING = 100
VECTOR_LENGTH = 50_000_000
