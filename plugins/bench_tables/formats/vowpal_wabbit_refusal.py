"""Recognises Vowpal Wabbit's two formats for logs, to say how they can be converted."""

import re
from typing import Any

_CHANCE = r"(0?\.\d+|1(\.0*)?|\d(\.\d+)?e-\d+)"
_LABEL = rf"\d+:[-+]?[\d.]+(e[-+]?\d+)?:{_CHANCE}"
_LABELLED = re.compile(rf"^[ \t]*(\d+ +)*{_LABEL}( [^|\n]*)?\|", re.MULTILINE)
_FIRST_LINE = re.compile(r"\s*(shared\b[^|\n]*|\d[^|,;\n]*)?\|")


def refuse_vowpal_wabbit(head: str) -> None:
    if _FIRST_LINE.match(head) and _LABELLED.search(head):
        raise ValueError(
            "is in Vowpal Wabbit's text format, which is not read. Convert it to CSV or JSON "
            "Lines: split each label action:cost:probability into three columns, and give each "
            "feature a column. Then set action, cost and propensity. If each action has a line, "
            "write a row for each, and also set request and chosen"
        )


def refuse_dsjson(record: dict[str, Any]) -> None:
    labelled = "_label_cost" in record or "_labelIndex" in record
    ranked = isinstance(record.get("a"), list) and isinstance(record.get("p"), list)
    if isinstance(record.get("c"), dict) and (labelled or ranked):
        raise ValueError(
            "is in Vowpal Wabbit's DSJSON format, which is not read. Convert it with: jq -c "
            "'{action: .a[0], cost: ._label_cost, propensity: .p[0], available: .a, context: "
            "(.c | del(._multi))}'. Then set action, cost, propensity and available. This holds "
            "if each action keeps its place in _multi; if not, use its id there"
        )
