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
from playwright.sync_api import expect, sync_playwright

from bench_core.report.figures.styles import style_of
from support import bench, suite, write

LABEL = "_a|b <i> [red] =1+1 50%_x $5 or $6 é α </script><img src=x onerror=alert(1)>"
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
    quiet = ["background-networking", "component-update", "sync", "quic"]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=[f"--disable-{x}" for x in quiet])


def opened(browser, folder, **options):
    alone = Path(shutil.move(folder / "report.html", "alone.html")).resolve()
    page, events = browser.new_page(**options), []
    for event in ("request", "pageerror", "dialog", "console"):
        page.on(event, lambda happened: events.append(getattr(happened, "url", happened)))
    page.goto(alone.as_uri())
    return page, lambda: [e for e in events if not str(e).startswith(("data:", alone.as_uri()))]


def chart(page, name):
    figure = page.locator(f"[data-figure={name}]")
    figure.scroll_into_view_if_needed()
    figure.locator(".main-svg").first.wait_for()
    return figure, figure.locator(".panel").first


def test_the_page_stands_alone_shows_its_figures_sorts_and_fits_a_phone(browser, folder):
    page, trouble = opened(browser, folder, viewport={"width": 375, "height": 700}, has_touch=True)
    table = page.locator("#environment-1 table").first
    table.scroll_into_view_if_needed()
    row = re.compile(r"uniform\s+[\d.]+ ± [\d.]+\s+61.25")
    expect(table).to_contain_text(row, use_inner_text=True)  # laid out only once it is in view

    def order():
        return [name.strip() for name in table.locator("tbody th").all_inner_texts()]

    best_first = order()
    assert LABEL in best_first
    for expected in (best_first, best_first[::-1]):
        table.get_by_role("button", name="dynamic-regret").click()
        assert order() == expected

    chart(page, "ranking")
    _, panel = chart(page, "walk-b-dynamic-regret")
    pixels = np.array(Image.open(io.BytesIO(panel.screenshot(scale="css"))).convert("RGB"), int)
    assert pixels.shape[1] > 300
    for agent in range(2):
        colour = list(bytes.fromhex(style_of(agent).colour[1:]))
        assert (np.abs(pixels - colour).sum(axis=2) < 60).sum() > 20
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert (page.locator("img, i, b").count(), trouble()) == (0, [])


def test_the_mouse_shows_values_and_zooms(browser, folder):
    page, trouble = opened(browser, folder)
    _, panel = chart(page, "walk-b-against-actions")
    point = panel.locator(".point").last.bounding_box()
    page.mouse.move(point["x"] + point["width"] / 2, point["y"] + point["height"] / 2)
    panel.locator(".hovertext").wait_for()
    assert re.search(r"4: [\d.]+ ± [\d.]+", panel.locator(".hovertext").text_content())
    before, box = panel.evaluate("p => p.layout.yaxis.range"), panel.bounding_box()
    page.mouse.move(box["x"] + 120, box["y"] + 80)
    page.mouse.down()
    page.mouse.move(box["x"] + 240, box["y"] + 150, steps=4)
    page.mouse.up()
    page.wait_for_timeout(200)
    assert np.ptp(panel.evaluate("p => p.layout.yaxis.range")) < np.ptp(before) / 2
    assert trouble() == []


def test_the_keyboard_picks_agents_and_problems_and_changes_an_axis(browser):
    problems = "".join(
        f"[[environments]]\nuse = 'drifting-arms'\nlabel = '{name}'\n"
        f"track = '{name}'\nhorizon = 50\n"
        for name in "ab"
    )
    bench("run", suite("ucb; exploration = 0.25", "uniform", environments=problems), report=True)
    page, trouble = opened(browser, FOLDER)
    for key in ("Tab",) * 5 + ("b", "Tab", "Tab", "Enter", *("Tab",) * 4, "Space"):
        page.keyboard.press(key)
    assert "ucb: exploration=0.25" in page.locator("#agents").inner_text()
    assert page.locator("#environment-1").is_hidden()
    figure, panel = chart(page, "b-dynamic-regret")
    assert page.locator("#environment-2 tbody th:visible").count() == 1
    assert figure.locator(".legend").inner_text().strip() == "ucb(exploration=0.25)"
    figure.get_by_role("button", name="Log axis").press("Enter")
    assert panel.evaluate("p => p.layout.yaxis.type") == "log"
    before = np.ptp(panel.evaluate("p => p.layout.yaxis.range"))
    figure.get_by_role("button", name="Zoom in").press("Enter")
    assert np.ptp(panel.evaluate("p => p.layout.yaxis.range")) == pytest.approx(before / 2)
    chart(page, "tags-b")
    assert trouble() == []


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
    assert LABEL[:15] in "".join(drawing.itertext())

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
    formulas = [
        rf"uniform;label = '{x}'" for x in (r"$\tau_1^2$", r"$\input{x}$", "$a_b_c$", "${$")
    ]
    bench(
        "run",
        suite(f"ucb;label = '{LABEL}'", *formulas, "uniform", environments=WORLD),
        report=True,
    )
    text = (FOLDER / "tables.tex").read_text()
    assert (
        r"\_a\textbar{}b \textless{}i\textgreater{} {[}red{]} =1+1 50\%\_x \$5 or \$6 é $\alpha$"
        in text
    )
    assert r"\toprule" in text
    assert r"$\tau_1^2$ &" in text and r"\$\textbackslash{}input" in text
    assert "τ" in "".join(ElementTree.parse(FOLDER / "figures/ranking.svg").getroot().itertext())
    if shutil.which("pdflatex"):
        body = r"\begin{document}\input{results/suite/tables}\end{document}"
        write("paper.tex", r"\documentclass{article}\usepackage{booktabs,graphicx}" + body)
        subprocess.run(
            ["pdflatex", "-halt-on-error", "paper"], check=True, stdin=subprocess.DEVNULL
        )


def test_no_two_of_many_agents_look_alike_even_without_colour():
    assert len({style_of(index).colour for index in range(12)}) == 12
    assert len({(style_of(index).dashes, style_of(index).shape) for index in range(35)}) == 35
