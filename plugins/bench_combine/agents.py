"""The paper's three refereed agents, each a choice of parts for one `PolicySelector`."""

from typing import Annotated, ClassVar, Literal

from annotated_types import Ge, Gt, Interval
from numpy.random import Generator

from bench_baselines import LinTS, LinUCB, Scores, UpperBounds
from bench_combine.candidates import AllActions, CandidateSet
from bench_combine.policy_selector import PolicySelector
from bench_combine.referee import Referee, Rule
from bench_combine.softmax_chooser import SoftmaxChooser
from bench_combine.transitions import TransitionCounts, TransitionPreferences
from bench_combine.tuning_spaces import CONTEXTUAL, RECENCY, REFEREE
from bench_core import Task, compiled

Positive = Annotated[float, Gt(0)]
NotNegative = Annotated[float, Ge(0)]
Weight = Annotated[float, Interval(gt=0, le=1)]


@compiled
class Refereed(PolicySelector):
    """A referee picks a contextual model or recency-ucb, for each user.

    Args:
        contextual: The contextual model, which all users share.
        context_exploration: Its exploration; by default α = 1 for linucb and v = 0.2 for lints.
        ridge: Its λ.
        exploration: α_B of recency-ucb.
        forgetting: γ of recency-ucb.
        scores: As for recency-ucb; "stored" is the literal reading.
        referee: The referee's update: as the paper prints it, or the textbook gradient bandit's.
        referee_rate: δ_R, the referee's step size.
        train_on_all: Both policies learn from every reward: the paper's ablation.
    """

    name = "refereed"
    tuning: ClassVar = {**REFEREE, **RECENCY, **CONTEXTUAL}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        contextual: Literal["linucb", "lints"] = "linucb",
        context_exploration: NotNegative | None = None,
        ridge: Positive = 1.0,
        exploration: NotNegative = 1.0,
        forgetting: Weight = 0.1,
        scores: Scores = "fresh",
        referee: Rule = "printed",
        referee_rate: Positive = 0.5,
        train_on_all: bool = False,
    ) -> None:
        kind = LinUCB if contextual == "linucb" else LinTS
        tuning = {} if context_exploration is None else {"exploration": context_exploration}
        super().__init__(
            task,
            Referee(task.users, rng, referee_rate, referee),
            kind(task, rng, ridge=ridge, **tuning),
            AllActions(task),
            UpperBounds(task, rng, exploration=exploration, forgetting=forgetting, scores=scores),
            train_on_all,
        )


@compiled
class CombineUCB(PolicySelector):
    """COMBINE: a referee picks LinUCB, or recency-ucb among the likely next actions.

    Args:
        common: Rank the next actions by the counts of all users.
        context_exploration: α of LinUCB.
        ridge: λ of LinUCB.
        exploration: α_B of recency-ucb.
        forgetting: γ of recency-ucb.
        scores: As for recency-ucb; "stored" is the literal reading.
        referee: The referee's update: as the paper prints it, or the textbook gradient bandit's.
        referee_rate: δ_R, the referee's step size.
        keep_paid: The action that last paid stays a candidate; false is the literal reading.
        miss_first: As for combine-softmax. It changes no action here, since a miss adds nothing
            to the counts.
        train_on_all: Both policies learn from every reward: the paper's ablation.
    """

    name = "combine-ucb"
    tuning: ClassVar = {**REFEREE, **RECENCY, **CONTEXTUAL}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        common: bool = False,
        context_exploration: NotNegative = 1.0,
        ridge: Positive = 1.0,
        exploration: NotNegative = 1.0,
        forgetting: Weight = 0.1,
        scores: Scores = "fresh",
        referee: Rule = "printed",
        referee_rate: Positive = 0.5,
        keep_paid: bool = True,
        miss_first: bool = False,
        train_on_all: bool = False,
    ) -> None:
        super().__init__(
            task,
            Referee(task.users, rng, referee_rate, referee),
            LinUCB(task, rng, exploration=context_exploration, ridge=ridge),
            CandidateSet(task, rng, TransitionCounts(task, common), keep_paid, miss_first),
            UpperBounds(task, rng, exploration=exploration, forgetting=forgetting, scores=scores),
            train_on_all,
        )


@compiled
class CombineSoftmax(PolicySelector):
    """COMBINE: a referee picks LinUCB, or a draw from the learned next-action preferences.

    Args:
        common: Rank the next actions by the preferences of all users.
        context_exploration: α of LinUCB.
        ridge: λ of LinUCB.
        preference_rate: α_S, the step size of the preferences.
        referee: The referee's update: as the paper prints it, or the textbook gradient bandit's.
        referee_rate: δ_R, the referee's step size.
        keep_paid: The action that last paid stays a candidate; false is the literal reading.
        miss_first: On a miss, a⁻ becomes the action that last paid before the preferences are
            updated, so the miss counts in the row that is drawn from next.
        guard_preferences: Leave the preferences alone when the action is a⁻ itself, as the
            counts are; true is the other literal reading.
        common_draws: With `common`, draw from the common preferences too; true is the literal
            reading.
        train_on_all: LinUCB learns from every reward: the paper's ablation.
    """

    name = "combine-softmax"
    tuning: ClassVar = {
        **REFEREE,
        "miss_first": [False, True],
        "preference_rate": {"low": 0.3, "high": 1000, "log": True},
        **CONTEXTUAL,
    }

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        common: bool = False,
        context_exploration: NotNegative = 1.0,
        ridge: Positive = 1.0,
        preference_rate: Positive = 10.0,
        referee: Rule = "printed",
        referee_rate: Positive = 0.5,
        keep_paid: bool = True,
        miss_first: bool = False,
        guard_preferences: bool = False,
        common_draws: bool = False,
        train_on_all: bool = False,
    ) -> None:
        preferences = TransitionPreferences(task, common, preference_rate, guard_preferences)
        candidates = CandidateSet(task, rng, preferences, keep_paid, miss_first)
        super().__init__(
            task,
            Referee(task.users, rng, referee_rate, referee),
            LinUCB(task, rng, exploration=context_exploration, ridge=ridge),
            candidates,
            SoftmaxChooser(rng, candidates, preferences, common_draws),
            train_on_all,
        )
