"""Prepares the replay of a log: the arrays that `ReplayedLog` plays, and what to say of them."""

import numpy as np

from bench_tables.logs.decisions import Decisions
from bench_tables.logs.propensities import misfit_caution, thinning_level
from bench_tables.payoffs import PayoffArrays, joined_cautions, reward_kind

_CAPTION = (
    "The log is replayed. An agent acts on every row, and is scored by a doubly robust estimate. "
    "It is told the rewards of about {:.3g}% of the rows, so it learns more slowly than it would "
    "live."
)
_BIAS = (
    " {:.2g}% of the rows have a propensity below {:.3g}, and are told less often than is fair. "
    "That may bias what an agent learns towards the logging policy's choices, but not the "
    "estimate of what it then earns."
)


def replay_payoffs(log: Decisions, summary: str) -> PayoffArrays:
    assert log.propensities is not None
    kind, range_text = reward_kind(log.rewards)
    least, level = float(log.propensities.min()), thinning_level(log.propensities)
    below = float((log.propensities < level).mean())
    arrays = {
        "logged_actions": log.actions,
        "logged_rewards": log.rewards,
        "propensities": log.propensities,
        # The mean of the earlier rewards cannot depend on this row's action, so it adds no bias.
        "baselines": np.append(0, log.rewards.cumsum()[:-1] / np.arange(1, len(log))),
        "delays": log.delays,
        "thinning": np.array(level),
    }
    summary += f" {range_text} The log is replayed; its least propensity is {least:.3g}."
    if longest := int(log.delays.max()):
        summary += f" Rewards are told up to {longest:,} decisions late."
    policy: dict[str, float] = {}
    if log.default_reward is not None:
        policy = {"wait": longest, "default_reward": log.default_reward}
    return PayoffArrays(
        arrays | log.mask_arrays(),
        summary,
        kind,
        _CAPTION.format(100 * level) + (_BIAS.format(100 * below, level) if below else ""),
        joined_cautions([*log.cautions, misfit_caution(log)]),
        actions=log.names,
        policy_arguments=policy,
        log_facts={
            "replay": True,
            "left_out": log.left_out,
            "least_propensity": least,
            "thinning": level,
            "share_below_thinning": below,
        },
    )
