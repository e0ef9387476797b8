"""The UCI data set of body tags' positions and a person's activity, as a bandit problem."""

import io
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import DataSet
from bench_streams.replay import UCI, Count, Excerpt, Share, scaled

_FILE = "ConfLongDemo_JSI.txt"
_RAREST_TAG = "020-000-033-111"


def parse(files: Mapping[str, bytes]) -> dict[str, NDArray[Any]]:
    """Parse the Localization data set into a row for each reading of the body tag that has the
    fewest readings. The row holds the latest position of every tag."""
    import pandas as pd

    names = ["sequence", "tag", "timestamp", "date", "x", "y", "z", "activity"]
    readings = pd.read_csv(io.BytesIO(files[_FILE]), names=names)
    wide = readings.pivot(columns="tag", values=["x", "y", "z"])
    latest = wide.groupby(readings["sequence"]).ffill().groupby(readings["sequence"]).bfill()
    rows = (readings["tag"] == _RAREST_TAG).to_numpy()
    return {
        "contexts": np.ascontiguousarray(scaled(latest.to_numpy(float)[rows])),
        "labels": np.unique(readings["activity"].to_numpy(str)[rows], return_inverse=True)[1],
    }


class Localization(Excerpt):
    """Eleven activities, from the positions of four tags on the body: 35,801 rows.

    Args:
        horizon: Steps to play.
        starts: The first row is drawn from this many at the beginning.
        corruption: The chance that a context is uniform noise instead.
    """

    name = "uci-localization"
    while_tuning: ClassVar = {"starts": 1}
    dataset = DataSet(
        name="local",
        title="Localization Data for Person Activity (UCI 196)",
        files={_FILE: "1fbc965b8d7faf499ea854428b2138132d94e6a26404bc8e4b0c62144f513e8a"},
        urls=(
            f"{UCI}/static/public/196/localization+data+for+person+activity.zip",
            f"{UCI}/ml/machine-learning-databases/00196/{_FILE}",
        ),
        parse=parse,
        credit="Vidulin, Luštrek, Kaluža, Piltaver and Krivec (2010), doi:10.24432/C57G8X.",
        terms="CC BY 4.0.",
    )

    def __init__(
        self,
        rng: Generator,
        data: Mapping[str, NDArray[Any]],
        *,
        horizon: Count = 30_000,
        starts: Count = 3000,
        corruption: Share = 0.0,
    ) -> None:
        super().__init__(
            rng,
            data["contexts"],
            data["labels"],
            horizon=horizon,
            starts=starts,
            corruption=corruption,
        )
