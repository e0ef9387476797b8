"""The UCI data set of activities of daily living (ADL), as a bandit problem."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import DataSet, Floats, Integers
from bench_simulated import one_hot
from bench_streams.replay import UCI, Count, Excerpt, Share

_FILES = {
    "A_ADLs": "b018601885e1c62a9769f6b2ac7b47fcd51497d8880e272c1b3ff678eb63e15d",
    "A_Sensors": "3ec41f2b1d15c90aec0753d02a21c9e7add0b6f761ef76f3d8d428fb2dd0fa9d",
    "B_ADLs": "d2c59c9ada5da5dbebe26c6f02f02e331fc61a5d4ec425e19ef5a9de98852d58",
    "B_Sensors": "b0c77812b48f3b7d81afa446c80faba35b33bd99075350e929fa34a463c49a00",
}


def parse(files: Mapping[str, bytes]) -> dict[str, NDArray[Any]]:
    """Return each person's active sensors and current activity, with a row for each minute."""
    arrays: dict[str, NDArray[Any]] = {}
    for person in "AB":
        begun, _, activities = _events(files[f"Ordonez{person}_ADLs.txt"])
        minutes = np.arange(begun.min(), begun.max() + 1)
        order = np.argsort(begun, kind="stable")
        latest = order[np.searchsorted(begun[order], minutes, side="right") - 1]
        arrays[f"labels{person}"] = np.unique(activities[latest], return_inverse=True)[1]

        starts, ends, sensors = _events(files[f"Ordonez{person}_Sensors.txt"])
        active = np.zeros((len(minutes), sensors.max() + 1))
        for start, end, sensor in zip(starts - minutes[0], ends - minutes[0], sensors):
            active[max(start, 0) : max(end + 1, 0), sensor] = 1
        # A minute without an active sensor repeats the last minute that had one.
        filled = np.maximum.accumulate(np.where(active.any(axis=1), np.arange(len(minutes)), 0))
        arrays[f"contexts{person}"] = active[filled]
    return arrays


def _events(content: bytes) -> tuple[Integers, Integers, Integers]:
    """Return each event's first minute, its last minute, and a code for its activity or sensor."""
    rows = [line.split() for line in content.decode().splitlines()[2:] if line.strip()]
    times = np.array([(f"{row[0]}T{row[1]}", f"{row[2]}T{row[3]}") for row in rows], "M8[s]")
    minutes = times.astype(np.int64) // 60
    names = np.unique([" ".join(row[4:]) for row in rows], return_inverse=True)[1]
    return minutes[:, 0], minutes[:, 1], names


class ADL(Excerpt):
    """Daily activities in a home, a row a minute, from the binary sensors that are active.

    Args:
        person: Whose home: "A" has 19,517 minutes and 9 activities, "B" 30,208 and 10.
        horizon: Steps to play.
        starts: The first row is drawn from this many at the beginning.
        corruption: The chance that a context is the one-hot of a random sensor instead.
    """

    name = "uci-adl"
    while_tuning: ClassVar = {"starts": 1}
    dataset = DataSet(
        name="adl",
        title="Activities of Daily Living Recognition Using Binary Sensors (UCI 271)",
        files={f"Ordonez{name}.txt": sha for name, sha in _FILES.items()},
        urls=(
            f"{UCI}/static/public/271/"
            "activities+of+daily+living+adls+recognition+using+binary+sensors.zip",
            f"{UCI}/ml/machine-learning-databases/00271/UCI%20ADL%20Binary%20Dataset.zip",
        ),
        parse=parse,
        credit="Ordóñez, de Toledo and Sanchis, Sensors 13 (2013), 5460-5477, who labelled it.",
        terms="UCI lists CC BY 4.0, but the set's own README forbids commercial use.",
    )

    def __init__(
        self,
        rng: Generator,
        data: Mapping[str, NDArray[Any]],
        *,
        person: Literal["A", "B"] = "A",
        horizon: Count = 15_000,
        starts: Count = 3000,
        corruption: Share = 0.0,
    ) -> None:
        contexts, labels = data[f"contexts{person}"], data[f"labels{person}"]
        super().__init__(
            rng, contexts, labels, horizon=horizon, starts=starts, corruption=corruption
        )

    def garbage(self, count: int) -> Floats:
        sensors = self.task.features
        return one_hot((self.noise.random(count) * sensors).astype(np.int64), sensors)
