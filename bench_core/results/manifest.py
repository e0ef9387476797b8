"""`manifest.json`. Users keep these files: a new key needs a default, and any other change needs
a new format and a migration."""

from typing import Any

from pydantic import BaseModel

from bench_core.contracts.task import Task
from bench_core.suite.model import CustomFigure, Published, Tuning

FORMAT = 1


class Code(BaseModel):
    """Two digests of a class. If either is equal, the code is the same."""

    syntax: str  # of all its source files, under any Python; empty if it has none
    bytecode: str  # of only what it uses, under one version of Python and of each library


class Identity(BaseModel):
    """What decides how a component behaves. The keys are the words by which a refusal names it."""

    code: dict[str, Code]  # its own, and that of the agents which it wraps
    files: dict[str, str]  # digests of the files that its source names
    # By the environment or track where they hold; "" is everywhere. A path stands as its digest.
    settings: dict[str, dict[str, str]]


class PointInfo(BaseModel):
    values: dict[str, Any]
    task: Task
    groups: list[str]
    data: str  # the SHA-256 of the arrays that it replays, if any


class EnvironmentInfo(BaseModel):
    label: str
    use: str
    provider: str
    parameters: dict[str, Any]
    grid: dict[str, list[Any]]
    repeats: int
    metrics: list[str]  # those that it can give; the first one ranks
    points: list[PointInfo]  # none if it was skipped
    credit: str  # for its public data set, whose rows are the same under every seed
    replays: bool
    track: str | None = None
    tags: list[str] = []
    shuffle: bool = False
    reacts: bool = False  # to the actions, so that regret cannot compare agents
    unscored_rows: int = 0  # at the start of a recorded stream, kept for tuning
    defaults: dict[str, Any] = {}  # of the parameters that it does not set
    source: str = ""  # a digest of its code, unless it is bundled
    captions: list[str] = []  # what its figures mean
    seed: int | None = None  # its own, in merged results
    identity: Identity | None = None

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(group for point in self.points for group in point.groups))


class AgentInfo(BaseModel):
    label: str
    use: str
    provider: str
    parameters: dict[str, Any]
    on: dict[str, dict[str, Any]]
    family: str
    point: dict[str, Any]
    control: bool
    oracle: bool
    compiled: bool
    own: bool = False  # the user's: not bundled, or added with --agent
    added: bool = False  # with --agent
    defaults: dict[str, Any] = {}  # of the parameters that it does not set
    tuned: dict[str, dict[str, Any]] = {}  # by environment label: the values of its space
    edges: dict[str, list[str]] = {}  # by environment label: those at an edge of it
    identity: Identity | None = None


class MetricInfo(BaseModel):
    name: str
    provider: str
    lower_is_better: bool
    identity: Identity | None = None


class SuiteInfo(BaseModel):
    name: str
    title: str
    description: str
    seed: int
    metrics: list[MetricInfo]
    environments: list[EnvironmentInfo]
    agents: list[AgentInfo]
    published: list[Published]
    left_out: list[str]
    tracks: dict[str, list[str]] = {}  # their environments' labels, those left out too
    tuning: Tuning | None = None
    figures: list[CustomFigure] = []


class SkipInfo(BaseModel):
    environment: str
    agent: str | None  # None: all of them, for lack of data
    reason: str


class Failure(BaseModel):
    environment: str
    agent: str
    point: dict[str, Any]
    repeat: int
    step: int | None
    message: str


class Manifest(BaseModel):
    format: int = FORMAT
    suite: SuiteInfo
    command: str
    versions: dict[str, str]
    data: dict[str, dict[str, str]]  # the SHA-256 of each file, by data set
    skips: list[SkipInfo]
    failures: list[Failure]
    warnings: list[str] = []  # reasons to doubt a figure
    runs_computed: int
    runs_cached: int
    arrays: str = ""  # the SHA-256 of arrays.npz
