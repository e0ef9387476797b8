"""Matches the names of columns, and formats names and cells for messages."""

import difflib
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase


def quoted(text: str) -> str:
    """Return the text in double quotes, cut to 40 characters."""
    return json.dumps(text if len(text) <= 40 else text[:37] + "...", ensure_ascii=False)


def listed(texts: Iterable[str], limit: int = 12) -> str:
    """Join the first `limit` texts with commas, and say how many more there are."""
    items = list(texts)
    shown = ", ".join(items[:limit])
    return f"{shown} and {len(items) - limit:,} more" if len(items) > limit else shown


def normalized(text: str) -> str:
    """Return the text in Unicode NFKC form, with single spaces and no invisible padding."""
    return " ".join(unicodedata.normalize("NFKC", text).strip("\ufeff\u200b\0").split())


def name_key(name: str) -> str:
    """Return the form in which column names are compared.

    It ignores case, and treats underscores as spaces.
    """
    return re.sub(r"[\s_]+", " ", normalized(name).casefold())


def matches_pattern(pattern: str, name: str) -> bool:
    """Say whether a column's name matches a pattern, in which * stands for any characters."""
    return fnmatchcase(name_key(name), re.sub(r"[\[?]", r"[\g<0>]", name_key(pattern)))


def no_column_error(key: str, name: str, names: Sequence[str]) -> ValueError:
    """Return the error for a key that names an unknown column, with the likeliest fix."""
    known = {name_key(each): normalized(each) for each in names if each.strip()}
    near = difflib.get_close_matches(name_key(name), known, n=1)
    shown = ", ".join(map(quoted, list(known.values())[:12]))
    if len(known) > 12:
        shown += ", ..."
    hint = f"Did you mean {quoted(known[near[0]])}?" if near else f"Its header has {shown}"
    if name.isdecimal() or any(re.fullmatch(r"-?\d*[.,]?\d+(e.\d+)?", each) for each in known):
        hint = f"Its first row has {shown}. If that is no header, set header = false"
    return ValueError(f"{key}: there is no column {quoted(name)}. {hint}")
