"""The parsers on small files of our own; with `--data-dir`, the real files too."""

import numpy as np
import pytest

from bench_core.data.store import Store
from bench_streams import adl, air_quality, localization
from support import Heard, rng, whole


def adl_file(*rows):
    lines = [f"2020-01-01 {a}\t\t2020-01-01 {b}\t {rest}\t" for a, b, rest in rows]
    return "\r\n".join(["Start time\tEnd time\tWhat", "----\t----\t----", *lines]).encode()


def test_adl_has_a_row_a_minute_with_sensors_carried_forward():
    activities = adl_file(
        ("10:00:50", "10:01:10", "Sleeping"),
        ("10:02:10", "10:01:00", "Toileting"),  # ends before it starts
        ("10:02:40", "10:03:00", "Breakfast"),
        ("10:05:00", "10:30:00", "Sleeping"),
    )
    sensors = adl_file(
        ("10:03:59", "10:04:01", "Door\tPIR\tKitchen"),  # not in order
        ("09:58:00", "10:01:00", "Bed\tPressure\tBedroom"),
        ("10:04:30", "10:04:31", "Door\tPIR\tLiving"),
    )
    files = {f"Ordonez{p}_ADLs.txt": activities for p in "AB"}
    arrays = adl.parse(files | {f"Ordonez{p}_Sensors.txt": sensors for p in "AB"})
    assert arrays["labelsA"].tolist() == [1, 1, 0, 0, 0, 1]
    assert arrays["contextsB"].tolist() == [[1, 0, 0]] * 3 + [[0, 1, 0], [0, 1, 1], [0, 1, 1]]


def test_localization_takes_each_tags_latest_reading_within_the_sequence():
    rare, other = "020-000-033-111", "010-000-024-033"
    rows = [
        ("A01", rare, 0, "walking"),
        ("A01", other, 10, "walking"),
        ("A01", other, 20, "lying"),
        ("A01", rare, 1, "lying"),
        ("A02", rare, 4, "sitting down"),
        ("A02", other, 50, "walking"),
    ]
    text = "".join(
        f"{s},{tag},1,27.05.2009 14:03:25:127,{x},{x},{x},{a}\n" for s, tag, x, a in rows
    )
    arrays = localization.parse({"ConfLongDemo_JSI.txt": text.encode()})
    assert arrays["labels"].tolist() == [2, 0, 1]
    assert arrays["contexts"][:, :2].tolist() == [[0, 0], [0.25, 0.25], [1, 1]]


@pytest.fixture
def stations():
    def station(offset):
        lines = ["No,PM2.5,PM10,SO2,NO2,CO,O3,TEMP,PRES,DEWP,RAIN,wd,WSPM"]
        for hour in range(200):
            pm10, wind = "NA" if hour in (0, 5) else hour, '"SW"' if hour % 2 else '"N"'
            lines.append(f"{hour},{offset + hour},{pm10},{hour % 2},1,1,1,1,1,1,0,{wind},1")
        return "\n".join(lines).encode()

    return air_quality.parse({"b.csv": station(200), "a.csv": station(0)})


def test_air_quality_bins_over_all_stations_and_fills_gaps(stations):
    assert stations["users"][:4].tolist() == [0, 1, 0, 1]
    assert stations["raw labels"][::2].tolist() == [0] * 80 + [1] * 80 + [2] * 40
    assert stations["raw contexts"][:14:2, 0] * 198 == pytest.approx([0, 0, 1, 2, 3, 3, 5])
    assert stations["smooth contexts"][:8:2, -1].tolist() == [0, 1, 0, 1]
    assert np.abs(np.diff(stations["smooth contexts"][:100:2, 1])).max() < 0.1


def test_corrupted_air_quality_is_uniform_with_a_coin_for_the_wind(stations):
    small, large = (
        whole(air_quality.AirQuality(rng(), stations, horizon=200, corruption=1), size).contexts
        for size in (13, 1000)
    )
    assert np.array_equal(small, large)
    assert set(large[:, -1]) == {0, 1}
    assert large.mean(axis=0) == pytest.approx(0.5, abs=0.08)


def test_an_excerpt_starts_early_and_never_runs_off_the_end():
    data = {"contexts": np.arange(50.0)[:, None], "labels": np.arange(50) % 2}

    def firsts(**given):
        streams = (localization.Localization(rng(seed), data, **given) for seed in range(100))
        return {int(stream.contexts[0, 0]) for stream in streams}

    assert firsts(horizon=10, starts=4) == {0, 1, 2, 3}
    assert firsts(horizon=49) == {0, 1}
    with pytest.raises(ValueError, match="the data has 50 steps"):
        firsts(horizon=51)


def test_the_real_files_have_the_sizes_that_the_paper_gives(uci):
    store = Store(uci, True, Heard())
    home, body, air = (
        store.arrays(cls.dataset)
        for cls in (adl.ADL, localization.Localization, air_quality.AirQuality)
    )
    assert (home["contextsA"].shape, home["contextsB"].shape) == ((19_517, 12), (30_208, 12))
    assert (len(set(home["labelsA"])), len(set(home["labelsB"]))) == (9, 10)
    assert (body["contexts"].shape, len(set(body["labels"]))) == ((35_801, 12), 11)
    assert air["raw contexts"].shape == (12 * 35_064, 10)
    assert np.bincount(air["smooth labels"]) / (12 * 35_064) == pytest.approx(0.2, abs=0.001)
