"""The agents `refereed`, `combine-ucb` and `combine-softmax`, from the COMBINE paper.

In each, a referee learns whether to follow a user's context or recent rewards. They differ in the
parts that they pass to their base class, `PolicySelector`.
"""

from typing import ClassVar, Literal

from numpy.random import Generator

from bench_baselines import LinTS, LinUCB, Scores, UpperBounds
from bench_baselines.parameters import Discount, NotNegative, Positive
from bench_combine.action_transitions import TransitionCounts, TransitionPreferences
from bench_combine.candidate_actions import AllActions, CandidateSet
from bench_combine.policy_selector import PolicySelector
from bench_combine.referee import Referee, Rule
from bench_combine.softmax_chooser import SoftmaxChooser
from bench_combine.tuning_spaces import CONTEXTUAL, RECENCY, REFEREE
from bench_core import Task, compiled


@compiled
class Refereed(PolicySelector):
    """A referee picks a contextual model or recency-ucb, for each user.

    Some users' contexts are reliable, and others' are corrupted. For each user, a gradient bandit
    called the referee learns which of two policies to follow. The contextual policy is a linear
    model that all users share. The history policy is that user's own recency-ucb, which ignores the
    context. Only the policy that was picked learns from the reward.

    The paper is silent on delay. In our reading, a late reward goes to the policy that was picked
    for that decision, and the referee weights it by how its probability has changed since.

    Galozy, Nowaczyk and Ohlsson, "A New Bandit Setting Balancing Information from State Evolution
    and Corrupted Context".

    Example:
        The context tells nothing, and action 2 always pays.

        >>> import numpy as np
        >>> task = Task(actions=3, features=1, horizon=200)
        >>> agent = Refereed(task, np.random.default_rng(0))
        >>> context, rewards = np.zeros(1), []
        >>> for _ in range(200):
        ...     action = agent.act(0, context)
        ...     rewards.append(float(action == 2))
        ...     agent.learn(0, context, action, rewards[-1])
        >>> sum(rewards[100:]) > 60  # uniform play gets about 33
        True

    Args:
        contextual: The contextual policy. The paper reports both choices.
        context_exploration: The contextual policy's exploration; by default α = 1 for linucb and
            v = 0.2 for lints. Lower it if contexts are reliable.
        ridge: λ of the contextual policy. Raise it if there are many noisy features.
        exploration: α_B, the weight of recency-ucb's bonus. Lower it to stay longer with an action
            that pays.
        forgetting: γ, the weight of a new reward in recency-ucb's means. Raise it for faster drift.
        scores: When recency-ucb computes its scores; see that agent. Use "stored" for the literal
            reading of the paper.
        referee: The referee's update rule. "printed" is the paper's. "gradient" is the textbook
            gradient bandit, which commits more firmly to the better policy.
        referee_rate: δ_R, the referee's step size. Lower it for a steadier but slower referee.
        train_on_all: Let both policies learn from every reward, as in the paper's ablation.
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
        forgetting: Discount = 0.1,
        scores: Scores = "fresh",
        referee: Rule = "printed",
        referee_rate: Positive = 0.5,
        train_on_all: bool = False,
    ) -> None:
        kind = LinUCB if contextual == "linucb" else LinTS
        given = {} if context_exploration is None else {"exploration": context_exploration}
        super().__init__(
            task,
            Referee(task.users, rng, referee_rate, referee),
            kind(task, rng, ridge=ridge, **given),
            AllActions(task),
            UpperBounds(task, rng, exploration=exploration, forgetting=forgetting, scores=scores),
            train_on_all,
        )


@compiled
class CombineUCB(PolicySelector):
    """COMBINE: a referee picks LinUCB, or recency-ucb among the likely next actions.

    This is `refereed` with a narrower history policy. The agent counts which action pays after
    another has stopped paying. While an action pays, it is the history policy's only candidate.
    Each miss (a reward of 0) adds one more candidate, taking its most frequent successors first.
    Recency-ucb chooses among the candidates.

    Late rewards are handled as in `refereed`. The candidates ignore a reward that arrives after
    that of a later decision. If no candidate is available, every available action is one.

    Galozy, Nowaczyk and Ohlsson, "A New Bandit Setting Balancing Information from State Evolution
    and Corrupted Context".

    Example:
        The context tells nothing, and action 2 always pays.

        >>> import numpy as np
        >>> task = Task(actions=3, features=1, horizon=200)
        >>> agent = CombineUCB(task, np.random.default_rng(0))
        >>> context, rewards = np.zeros(1), []
        >>> for _ in range(200):
        ...     action = agent.act(0, context)
        ...     rewards.append(float(action == 2))
        ...     agent.learn(0, context, action, rewards[-1])
        >>> sum(rewards[100:]) > 60  # uniform play gets about 33
        True

    Args:
        common: Rank the successors by the counts of all users. Set it if users behave alike.
        context_exploration: α, the weight of LinUCB's bonus. Lower it if contexts are reliable.
        ridge: λ of LinUCB. Raise it if there are many noisy features.
        exploration: α_B, the weight of recency-ucb's bonus. Lower it to stay longer with an action
            that pays.
        forgetting: γ, the weight of a new reward in recency-ucb's means. Raise it for faster drift.
        scores: When recency-ucb computes its scores; see that agent. Use "stored" for the literal
            reading of the paper.
        referee: The referee's update rule. "printed" is the paper's. "gradient" is the textbook
            gradient bandit, which commits more firmly to the better policy.
        referee_rate: δ_R, the referee's step size. Lower it for a steadier but slower referee.
        keep_paid: Keep the action that last paid among the candidates. Set it to false for the
            literal reading of the paper.
        miss_first: See combine-softmax. It changes no action here, because a miss adds nothing to
            the counts.
        train_on_all: Let both policies learn from every reward, as in the paper's ablation.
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
        forgetting: Discount = 0.1,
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

    This is `combine-ucb` with preferences in place of counts. Let a⁻ be the action that last
    stopped paying. For each a⁻, a gradient bandit learns a preference for every next action. The
    preferences rank the candidates, and the history policy draws a candidate from their softmax.

    Late rewards are handled as in `refereed`. The candidates ignore a reward that arrives after
    that of a later decision. If no candidate is available, every available action is one.

    Galozy, Nowaczyk and Ohlsson, "A New Bandit Setting Balancing Information from State Evolution
    and Corrupted Context".

    Example:
        The context tells nothing, and action 2 always pays.

        >>> import numpy as np
        >>> task = Task(actions=3, features=1, horizon=200)
        >>> agent = CombineSoftmax(task, np.random.default_rng(0))
        >>> context, rewards = np.zeros(1), []
        >>> for _ in range(200):
        ...     action = agent.act(0, context)
        ...     rewards.append(float(action == 2))
        ...     agent.learn(0, context, action, rewards[-1])
        >>> sum(rewards[100:]) > 60  # uniform play gets about 33
        True

    Args:
        common: Rank the successors by the preferences of all users. Set it if users behave alike.
        context_exploration: α, the weight of LinUCB's bonus. Lower it if contexts are reliable.
        ridge: λ of LinUCB. Raise it if there are many noisy features.
        preference_rate: α_S, the step size of the preferences. Lower it for noisy rewards.
        referee: The referee's update rule. "printed" is the paper's. "gradient" is the textbook
            gradient bandit, which commits more firmly to the better policy.
        referee_rate: δ_R, the referee's step size. Lower it for a steadier but slower referee.
        keep_paid: Keep the action that last paid among the candidates. Set it to false for the
            literal reading of the paper.
        miss_first: On a reward of 0, set a⁻ to the action that last paid before updating the
            preferences, and not after. The miss then counts in the row that the next draw uses.
            Set it to leave an action sooner once it stops paying.
        guard_preferences: Do not update the preferences when the action is a⁻ itself, just as the
            counts are not updated. Set it for the other literal reading of the paper.
        common_draws: With `common`, also draw from the preferences of all users. Set it for the
            literal reading of the paper.
        train_on_all: Let LinUCB learn from every reward, as in the paper's ablation.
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
