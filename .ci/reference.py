"""Compares a run of the paper suite with a separate implementation of the same reading.

The figures below are that implementation's mean dynamic regret, not results of this product.
"""

import sys

import bench_core

COLUMNS = (
    ("Simulated", "A"),
    ("Simulated", "B"),
    ("ADL", "all"),
    ("Localization", "all"),
    ("Air quality", "all"),
    ("Air quality smoothed", "all"),
)
REFERENCE = {
    "UCBBanditS": (1510, 501, 1568, 7195, 18342, 6438),
    "UCBBanditNS": (1670, 642, 4880, 20667, 24100, 19386),
    "LinUCB": (14, 2033, 4169, 16315, 20576, 19238),
    "LinTS": (12, 2035, 4822, 16970, 21495, 20725),
    "LinUCB+UCBBanditNS": (26, 836, 2757, 15191, 20152, 16876),
    "LinTS+UCBBanditNS": (30, 839, 2815, 15118, 20755, 17617),
    "COMBINE-UCB": (24, 724, 1450, 10389, 16809, 11027),
    "COMBINE-UCB common": (24, 723, 1450, 10389, 16855, 10890),
    "COMBINE-softmax": (22, 693, 1173, 6720, 15252, 5440),
    "COMBINE-softmax common": (23, 651, 1173, 6720, 15160, 5425),
    "win-stay": (1647, 510, 769, 3432, 12664, 2610),
}
TOLERANCE = 0.1
# In group A the contextual agents' regret is small and heavy-tailed, so it only has a ceiling.
CEILING = 70


def main(folder: str) -> int:
    summary = bench_core.load(folder).summary.query("metric == 'dynamic-regret'")
    measured = summary.set_index(["environment", "group", "agent"])["mean"]
    gaps, misses = [], 0
    for agent, references in REFERENCE.items():
        for column, reference in zip(COLUMNS, references):
            value = measured[(*column, agent)]
            if reference >= CEILING:
                gaps.append(abs(value / reference - 1))
            if not (value < CEILING if reference < CEILING else gaps[-1] <= TOLERANCE):
                print(f"{agent} on {column}: {value:,.0f}; the reference is {reference:,}")
                misses += 1
    print(f"{misses} cells miss the reference; the widest relative gap is {max(gaps):.1%}")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
