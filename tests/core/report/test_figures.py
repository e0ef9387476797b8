"""Figures that are fit to print, and those that a user chooses."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import bench_core
from bench_core.report.figures.automatic import figures_of
from bench_core.report.figures.drawing import canvas_of
from bench_core.report.figures.model import Figure, Panel, Series
from support import bench, suite

WORLD = (
    "[[environments]]\nuse = 'piecewise-bernoulli'\nlabel = 'Arms'\ngrid.horizon = [20, 22, 400]\n"
)


def crowded():
    names = [f"WWW, a long name that goes on and on, with the rate 0.{n:03}" for n in range(40)]
    return bench_core.run(
        {
            "repeats": 2,
            "environments": [
                {"use": "markov", "label": "A long name for a problem " * 3, "horizon": 30}
                | {"track": "t", "tags": ["a tag with a long name", "b"], "users": 1}
                | {"grid": {"noise": [0.1, 0.11, 0.12, 9], "states": [2, 3]}}
            ],
            "agents": [{"use": "uniform", "label": name} for name in names],
        },
        quiet=True,
    )


def boxes(canvas):
    renderer = FigureCanvasAgg(canvas).get_renderer()
    canvas.draw(renderer)
    texts = [text for legend in canvas.legends for text in legend.get_texts()]
    for axes in canvas.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label]
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = [tick for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
            texts += [label for tick in ticks for label in (tick.label1, tick.label2)]
    shown = [text for text in texts if text.get_visible() and text.get_text()]
    return [(text, text.get_window_extent(renderer)) for text in shown]


def test_no_label_is_clipped_or_overlaps_with_forty_long_names():
    results = crowded()
    labels = [agent["label"] for agent in results.manifest["suite"]["agents"]]
    canvases = [canvas_of(figure) for figure in figures_of(results._record)]
    canvases += [
        results.figure(track="t", size=(3.3, 5)),
        results.figure(agents=labels, size=(7, 6)),
    ]
    canvases += [results.figure(size=(3.3, 2.5), against="noise", log_y=True)]
    for canvas in canvases:
        found = boxes(canvas)
        for text, box in found:
            assert canvas.bbox.contains(*box.min) and canvas.bbox.contains(*box.max), text
        level = [pair for pair in found if pair[0].get_rotation() != 45]
        for (one, first), (other, second) in itertools.combinations(level, 2):
            assert not first.padded(-1).overlaps(second.padded(-1)), (one, other)
        names = [text.get_text() for text, _ in found if text.get_text().startswith("WW")]
        assert len(set(names)) == len(names)


def test_a_suite_chooses_agents_order_size_and_axes():
    chosen = "[[figures]]\nname = 'mine'\nenvironment = 'Arms'\nagents = ['uniform', 'ucb']\n"
    chosen += "size = [3.25, 2.5]\nlog_y = true"
    bench("run", suite("ucb", "klucb", "uniform", environments=WORLD + chosen), report=True)
    drawing = Path("results/suite/figures/mine.svg").read_text()
    assert 'width="234pt" height="180pt"' in drawing
    assert re.findall(r">(\w*ucb|uniform)<", drawing) == ["uniform", "ucb"]


def test_a_figure_from_python_sets_the_oracle_apart_and_the_users_agent_off():
    name = suite("ucb", "oracle-restart", environments=WORLD)
    results = bench_core.run(name, agents=["klucb"], quiet=True)
    figure = results.figure("Arms", agents=["klucb", "ucb", "oracle"], log_x=True)
    (axes,), (own, rival, oracle) = figure.axes, figure.legends[0].legend_handles
    assert (axes.get_xscale(), axes.get_xlabel(), axes.get_ylabel()) == (
        "log",
        "Horizon",
        "Dynamic regret",
    )
    assert own.get_linewidth() > rival.get_linewidth()
    assert oracle.get_color() == "#666666" != rival.get_color()
    with pytest.raises(bench_core.InputError, match=r"figure\.log: no such key"):
        results.figure("Arms", log=True)


@pytest.mark.parametrize("key", ["environment = 'Arm'", "agents = ['ubc']", "size = [0, 3]"])
def test_a_mistake_in_a_custom_figure_is_named_before_the_run(key):
    done = bench("run", suite("ucb", environments=f"{WORLD}[[figures]]\nname = 'x'\n{key}"))
    assert (done.exit_code, f"figures[0].{key.split()[0]}" in done.stderr) == (2, True)


def test_a_panel_that_a_shared_scale_would_flatten_keeps_its_own():
    x = np.array([1.0, 2.0])
    panels = [Panel("points", "", series=[Series(0, x, x * size)]) for size in (1, 500, 1000)]
    small, middle, large = canvas_of(Figure("f", None, "", panels)).axes
    assert small.get_ylim()[1] < 3
    assert middle.get_ylim() == large.get_ylim()
