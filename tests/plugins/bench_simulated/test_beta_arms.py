import numpy as np
from scipy import stats

from bench_simulated.beta_arms import BetaArms
from support import rng, whole


def test_the_means_follow_the_beta_law_and_stay_as_they_are():
    block = whole(BetaArms(rng(), actions=2000, horizon=7, alpha=2, beta=5), size=3)
    assert block.means.shape == (7, 2000)
    assert np.ptp(block.means, axis=0).max() == 0
    assert stats.kstest(block.means[0], stats.beta(2, 5).cdf).pvalue > 0.01
