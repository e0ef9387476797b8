"""Sizes past which input is refused. They are far above real use; docs/suites.md lists them."""

ACTIONS = 10_000
FEATURES = 10_000
USERS = 100_000
HORIZON = 1_000_000_000
CONTEXT_NUMBERS = 10_000_000  # actions × features, where each action has a context
RUNS = 1_000_000
GRID_POINTS = 10_000
AGENT_ROWS = 1_000
SUITE_BYTES = 1_000_000
EXTENDS_DEPTH = 16
LABEL_LENGTH = 200
GROUPS = 100
PROBE_NUMBERS = 1_000_000  # a larger probe is not kept
