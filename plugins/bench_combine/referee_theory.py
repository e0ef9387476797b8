"""The paper's analysis of its referee, when the two policies have fixed mean rewards."""

import math


def referee_drift(probability: float, best: float, gap: float, rate: float = 0.5) -> float:
    """Return dp/dt, the expected change per step in the probability of picking the better policy.

    Args:
        probability: p, the current probability of picking the better policy.
        best: r*, the better policy's mean reward.
        gap: Δ, the difference between the two policies' mean rewards.
        rate: δ_R, the referee's step size. The equation holds as it goes to 0.
    """
    p, misses = probability, 1 - best
    return rate * p * (gap + misses + p * (2 * p - 3) * (gap * p + misses))


def referee_limit(best: float, gap: float) -> float:
    """Return the long-run probability that COMBINE picks the better of its two policies (C∞).

    `best` is the better policy's mean reward, and `gap` is its lead over the other policy. The
    result is ½ if `gap` is 0.
    """
    if not 0 <= gap <= best <= 1:
        raise ValueError("the rewards must satisfy 0 ≤ gap ≤ best ≤ 1")
    if gap == 0:
        return 0.5
    root = math.sqrt(9 * gap**2 + 4 * gap * (1 - best) + 4 * (1 - best) ** 2)
    return min(1.0, (gap + 2 * best - 2 + root) / (4 * gap))
