"""Users' names and cells: how they are matched, and how messages show them."""

import difflib
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase


def quoted(text: str) -> str:
    return json.dumps(text if len(text) <= 40 else text[:37] + "...", ensure_ascii=False)


def listed(texts: Iterable[str], limit: int = 12) -> str:
    items = list(texts)
    return ", ".join(items[:limit]) + f" and {len(items) - limit:,} more" * (len(items) > limit)


def normalized(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).strip("\ufeff\u200b").split())


def name_key(name: str) -> str:
    """Headers match whatever their case, and whether spaces or underscores join their words."""
    return re.sub(r"[\s_]+", " ", normalized(name).casefold())


def matches_pattern(pattern: str, name: str) -> bool:
    """A * stands for any letters."""
    return fnmatchcase(name_key(name), re.sub(r"[\[?]", r"[\g<0>]", name_key(pattern)))


def no_column_error(key: str, name: str, names: Sequence[str]) -> ValueError:
    known = {name_key(each): normalized(each) for each in names if each.strip()}
    near = difflib.get_close_matches(name_key(name), known, n=1)
    shown = ", ".join(map(quoted, list(known.values())[:12])) + ", ..." * (len(known) > 12)
    hint = f"Did you mean {quoted(known[near[0]])}?" if near else f"Its header has {shown}"
    if name.isdecimal() or any(re.fullmatch(r"-?\d*[.,]?\d+(e.\d+)?", each) for each in known):
        hint = f"Its first row has {shown}. If that is no header, set header = false"
    return ValueError(f"{key}: there is no column {quoted(name)}. {hint}")
