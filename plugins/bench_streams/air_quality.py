"""The UCI data set of air quality in Beijing, as a bandit problem with a user for each station."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import DataSet, Floats, Task
from bench_streams.replay import UCI, Count, Replay, Share, check_horizon, scaled

_FEATURES = ["PM10", "SO2", "NO2", "CO", "O3", "TEMP", "PRES", "DEWP", "WSPM"]
_CLASSES, _WINDOW = 5, 151
_STATIONS = {
    "Aotizhongxin": "a94fbcfc71708b6ffdc033360163d91efb7f675e496f6b5860929aa96b96351b",
    "Changping": "a2e21402a6d95fb7043f87959e6e3dcbecb957aac356a6f8028a85b047c772e7",
    "Dingling": "3d8dff81f18a80d9f455876a785642bffe1e9b9924ec1e6b7ce8cca790432eeb",
    "Dongsi": "9c0020214425e5ee2a64d42f97a1f632e1d8f6b53ad50edd85a686cc7999f27e",
    "Guanyuan": "59390fee3b032597b387491f5230e7edb90a8558e30217ebd6d9befbe669fbf9",
    "Gucheng": "10ae48801ea55869fee56a48b885fb1127859c130551888d71673f34216ba951",
    "Huairou": "812dcbe848b3ba2c2d25731064797bff803c46eb0c602156a1fa044df136dc26",
    "Nongzhanguan": "572cf87b65ef543cd55d3a711b28474def224a46b0ec3fc8add8aaf13b67a487",
    "Shunyi": "520b59e4ead3b0cfe7f1ed673e30275de8441e999db6f413d5172d2277b8c15a",
    "Tiantan": "0743e34799cf1ee36195b73321b91baa5625276532e7263c588f68cdef3b4daa",
    "Wanliu": "0b1a6d754a07f0def2f55434ddfa3870dcd0063b7f766a6f66b6c11bb05a377a",
    "Wanshouxigong": "ab1d6a356d6997a45f6d657ad47de1e05a4a08d4a7015b38a329a90665ab74d0",
}


def parse(files: Mapping[str, bytes]) -> dict[str, NDArray[Any]]:
    """Return raw and smoothed contexts and labels, ordered by hour and then by station.

    The label is the quintile of PM2.5 over all stations.
    """
    import pandas as pd
    from scipy.signal import savgol_filter

    stations = [pd.read_csv(io.BytesIO(files[name])).ffill().bfill() for name in sorted(files)]
    raw = np.stack([table[["PM2.5", *_FEATURES]].to_numpy(float) for table in stations], axis=1)
    wind = np.stack([(table["wd"] == "SW").to_numpy() for table in stations], axis=1).reshape(-1)
    arrays: dict[str, NDArray[Any]] = {"users": np.tile(np.arange(len(stations)), len(raw))}
    for kind, values in (("raw", raw), ("smooth", savgol_filter(raw, _WINDOW, 2, axis=0))):
        rows = values.reshape(len(wind), -1)
        edges = np.quantile(rows[:, 0], np.arange(1, _CLASSES) / _CLASSES)
        arrays[f"{kind} labels"] = np.searchsorted(edges, rows[:, 0], side="left")
        arrays[f"{kind} contexts"] = np.column_stack([scaled(rows[:, 1:]), wind])
    return arrays


class AirQuality(Replay):
    """Five levels of PM2.5 at twelve Beijing stations, which are the users, hour by hour.

    Args:
        smooth: Smooth the measurements first (Savitzky-Golay, order 2, 151 hours). The filter
            looks 75 hours ahead, as in the paper, so this is no forecasting task.
        horizon: Hours to play, of 35,064.
        corruption: The chance that a context is uniform noise instead, with a coin for the wind.
    """

    name = "uci-air-quality"
    dataset = DataSet(
        name="baq",
        title="Beijing Multi-Site Air Quality (UCI 501)",
        files={f"PRSA_Data_{name}_20130301-20170228.csv": sha for name, sha in _STATIONS.items()},
        urls=(
            f"{UCI}/static/public/501/beijing+multi+site+air+quality+data.zip",
            f"{UCI}/ml/machine-learning-databases/00501/PRSA2017_Data_20130301-20170228.zip",
        ),
        parse=parse,
        credit="Chen (2017), doi:10.24432/C5RK5G; Zhang et al., Proc. R. Soc. A 473 (2017).",
        terms="CC BY 4.0.",
    )

    def __init__(
        self,
        rng: Generator,
        data: Mapping[str, NDArray[Any]],
        *,
        smooth: bool = False,
        horizon: Count = 35_000,
        corruption: Share = 0.0,
    ) -> None:
        kind, stations = "smooth" if smooth else "raw", int(data["users"][-1]) + 1
        check_horizon(horizon, len(data["users"]) // stations)
        task = Task(actions=_CLASSES, features=len(_FEATURES) + 1, users=stations, horizon=horizon)
        keys = ("users", f"{kind} contexts", f"{kind} labels")
        users, contexts, labels = (data[key][: horizon * stations] for key in keys)
        super().__init__(rng, users, contexts, labels, task=task, corruption=corruption)

    def garbage(self, count: int) -> Floats:
        contexts = super().garbage(count)
        contexts[:, -1] = contexts[:, -1] < 0.5
        return contexts
