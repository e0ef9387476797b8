"""Writes reference.md from the bundled components' docstrings and constructors."""

from pathlib import Path

from bench_core.components.component import find
from bench_core.components.describing import (
    facts_of,
    parameter_rows,
    prose_and_example,
    table_forms,
)
from bench_core.components.registry import KINDS, registry
from bench_core.report.markdown import escaped, grid


def reference() -> str:
    parts = [
        "# Reference",
        "`bench show NAME` prints the same, with an example of each agent. "
        "`docs/reference.py` writes this page.",
    ]
    for kind in KINDS:
        parts.append(f"## {kind.title()}s")
        for name, offer in registry().offers[kind].items():
            if "(shiftbench " not in offer.plugin:
                continue
            component = find(kind, name, Path())
            text = " ".join([*prose_and_example(offer.cls)[0], *facts_of(component)])
            rows = [[f"`{key}`", *map(_prose, rest)] for key, *rest in parameter_rows(component)]
            parts += [f"### `{name}`", _prose(text)]
            if rows:
                parts.append(grid(["parameter", "default", "allowed", "meaning"], rows, ":---"))
            parts += map(_prose, table_forms(component))
    return "\n\n".join(parts) + "\n"


def _prose(text: str) -> str:
    """Docstrings use backticks for code, as Markdown does."""
    return escaped(text).replace("\\`", "`")


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(reference(), encoding="utf-8")
