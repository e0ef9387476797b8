"""The groups into which an environment sorts its users."""

from bench_core import limits
from bench_core.contracts.environment import Environment

EVERYONE = "all"


def group_names(environment: Environment) -> tuple[str, ...]:
    """The names of the groups of users for which results are given. "all" comes first."""
    names = tuple(dict.fromkeys(map(str, environment.groups)))
    if len(environment.groups) not in (0, environment.task.users):
        raise ValueError("groups: must have a name for each user, or be empty")
    if len(names) > limits.GROUPS:
        raise ValueError(f"groups: there are {len(names):,}; the limit is {limits.GROUPS}")
    if EVERYONE in names and len(names) > 1:
        raise ValueError(f'groups: "{EVERYONE}" stands for all users. Choose another name')
    return (EVERYONE, *(name for name in names if name != EVERYONE))
