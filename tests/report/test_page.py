"""The report in a real browser, and the files beside it."""

import io
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from bench_core.report.figures.styles import style_of
from support import bench, suite, write

LABEL = "_a|b <i> [red] =1+1 50%_x $y$ é α </script><img src=x onerror=alert(1)>"
WORLD = """
[[environments]]
use = "random-walk"
label = "../Walk <b>"
horizon = 100
grid.actions = [2, 4]
groups.A = { users = 1, instability = 0.1 }
groups.B = { users = 1, corruption = 1.0 }

[[published]]
environment = "../Walk <b>"
source = "Some & Body"
values = { uniform = 61.25 }
"""
FOLDER = Path("results/suite")


@pytest.fixture
def folder():
    agents = (f"ucb;label = '{LABEL}'", "combine-ucb", "linucb;grid.ridge = [1, 9]", "uniform")
    assert bench("run", suite(*agents, environments=WORLD), report=True).exit_code == 0
    return FOLDER


@pytest.fixture
def browser():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not path:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["background-networking", "component-update", "sync", "quic"]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=[f"--disable-{x}" for x in quiet])


def test_the_page_stands_alone_shows_its_figures_sorts_and_fits_a_phone(browser, folder):
    alone = Path(shutil.move(folder / "report.html", "alone.html")).resolve()
    page, events = browser.new_page(viewport={"width": 375, "height": 700}), []
    for event in ("request", "pageerror", "dialog", "console"):
        page.on(event, lambda happened: events.append(getattr(happened, "url", happened)))
    page.goto(alone.as_uri())
    assert [event for event in events if not str(event).startswith("data:")] == [alone.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("img, i, b").count() == 0

    table = page.locator("#environment-1 table").first
    assert re.search(r"uniform\s+[\d.]+ ± [\d.]+\s+61.25", table.inner_text())

    def order():
        return [name.strip() for name in table.locator("tbody th").all_inner_texts()]

    best_first = order()
    assert LABEL in best_first
    for expected in (best_first, best_first[::-1]):
        table.get_by_role("button", name="dynamic-regret").click()
        assert order() == expected

    panel = page.locator("#environment-1 .panels svg").first
    pixels = np.array(Image.open(io.BytesIO(panel.screenshot(scale="css"))).convert("RGB"), int)
    assert pixels.shape[1] > 300
    for agent, label in enumerate([LABEL, "combine-ucb"]):
        colour = style_of(agent).colour
        swatches = page.locator("li, th").filter(has_text=label).locator("polygon")
        assert {swatch.get_attribute("fill") for swatch in swatches.all()} == {colour}
        assert (np.abs(pixels - list(bytes.fromhex(colour[1:]))).sum(axis=2) < 60).sum() > 20


def test_figures_follow_from_grids_and_probes_and_are_redrawn_from_what_is_stored(folder):
    def contents():
        return {
            str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()
        }

    before = contents()
    topics = ["dynamic-regret", "contextual-probability"]
    topics += [f"{t}-by-actions" for t in topics] + [
        "against-actions",
        "hidden-walk",
        "transitions",
    ]
    names = {"ranking", "sweep-ridge", *(f"walk-b-{topic}" for topic in topics)}
    assert {path.stem for path in folder.glob("figures/*.svg")} == names
    assert all(before[f"figures/{name}.pdf"].startswith(b"%PDF") for name in names)
    drawing = ElementTree.fromstring(before["figures/walk-b-dynamic-regret.svg"])
    assert LABEL[:45] in "".join(drawing.itertext())

    for name in before.keys() - {"manifest.json", "arrays.npz"}:
        (folder / name).unlink()
    Path("suite.toml").unlink()
    assert "Walk" in bench("report", folder).stdout
    assert contents() == before

    write(folder / "figures/mine.svg", "the user's own")
    bench(
        "run",
        suite("uniform", environments='[[environments]]\nuse = "piecewise-bernoulli"'),
        report=True,
    )
    left = {path.stem for path in folder.glob("figures/*.svg")}
    assert left == {"mine", "ranking", "piecewise-bernoulli-dynamic-regret"}


def test_latex_keeps_labels_as_text():
    bench("run", suite(f"ucb;label = '{LABEL}'", "uniform", environments=WORLD))
    text = (FOLDER / "tables.tex").read_text()
    assert (
        r"\_a\textbar{}b \textless{}i\textgreater{} {[}red{]} =1+1 50\%\_x \$y\$ é $\alpha$" in text
    )
    assert r"\toprule" in text
    if shutil.which("pdflatex"):
        body = r"\begin{document}\input{results/suite/tables}\end{document}"
        write("paper.tex", r"\documentclass{article}\usepackage{booktabs}" + body)
        subprocess.run(
            ["pdflatex", "-halt-on-error", "paper"], check=True, stdin=subprocess.DEVNULL
        )


def test_no_two_of_many_agents_look_alike_even_without_colour():
    assert len({style_of(index).colour for index in range(12)}) == 12
    assert len({(style_of(index).dashes, style_of(index).shape) for index in range(35)}) == 35
