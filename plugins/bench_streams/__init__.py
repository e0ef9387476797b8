"""Recorded streams as bandit problems: labelled rows, whose true class pays 1, and clicks."""

from bench_core import Environment, hookimpl
from bench_streams.adl import ADL
from bench_streams.air_quality import AirQuality
from bench_streams.drift_sets import Electricity, Insects, Keystrokes, Outdoor, Weather
from bench_streams.localization import Localization
from bench_streams.zozo import Zozo


@hookimpl
def bench_environments() -> list[type[Environment]]:
    return [
        ADL,
        Localization,
        AirQuality,
        Insects,
        Weather,
        Electricity,
        Outdoor,
        Keystrokes,
        Zozo,
    ]
