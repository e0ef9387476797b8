"""Labelled streams as bandit problems: each class is an action, and the true one pays 1."""

from bench_core import Environment, hookimpl
from bench_streams.adl import ADL
from bench_streams.air_quality import AirQuality
from bench_streams.localization import Localization
from bench_streams.table import Table


@hookimpl
def bench_environments() -> list[type[Environment]]:
    return [ADL, Localization, AirQuality, Table]
