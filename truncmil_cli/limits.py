"""Sizes past which input is refused, so that a slip gets an error and not a hang.

They bound the memory and the time that a config can ask for. `docs/config.md` lists them.
"""

FILE_BYTES = 200_000
NESTING = 20
EXPANDED_CHARACTERS = 200_000  # after YAML aliases are expanded

EXPRESSION_CHARACTERS = 10_000
EXPRESSION_DEPTH = 40
EXPONENT = 1_000  # of anything that is not a constant
DERIVED_TERMS = 200_000  # in an equation's derivatives
SCHEME_LINES = 100
SCHEME_TERMS = 200_000  # in one line, written out
KERNEL_OPERATIONS = 20_000

DIMENSION = 100  # d and m
INDEXED_DIMENSION = 10_000  # d, with indexed families
PARTICLES = 1_000_000  # in a system
WRITTEN_OUT = 8  # d, up to which families are written out: registers are quicker than a loop
FAMILY_INDEX = 10**9  # the size of a family's first or last index
SUM_TERMS = 10_000
WRITTEN_TERMS = 5_000  # of sums in t or the state, with no family: each takes about four operations
AREA_MOTIONS = 40  # m, where Lévy areas are needed
REGIMES = 64  # of all the chains together
EVENTS_PER_PATH = 10**6  # jumps and switches, at any one rate
LIST_LENGTH = 32  # methods, steps, norms, functionals
TIMES = 10_000
SWEEP_POINTS = 1_000
LABEL_CHARACTERS = 60
NORM_POWER = 1_000

STEPS_PER_PATH = 2**30
PATHS = 10**12
WORKERS = 1_024
TOTAL_STEPS = 10**15  # paths × steps per path
SEED = 2**128

KEY_PARTS = 8  # of a dotted key, in `--set` or a sweep
MISTAKES_SHOWN = 30  # in one error; the rest come to light once these are mended
