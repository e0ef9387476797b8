"""The ranges that the tuner searches, for the parameters that this plugin's agents share."""

CONTEXTUAL = {"context_exploration": {"low": 0.03, "high": 10, "log": True}}
RECENCY = {
    "exploration": {"low": 0.01, "high": 10, "log": True},
    "forgetting": {"low": 0.005, "high": 1, "log": True},
}
REFEREE = {
    "referee": ["printed", "gradient"],
    "referee_rate": {"low": 0.01, "high": 10, "log": True},
}
