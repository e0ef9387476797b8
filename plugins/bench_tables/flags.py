"""Turns the flags of `bench run FILE` into the keys of a `table` entry."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import tomli

from bench_core import InputError
from bench_tables.column_lookup import quoted

_LIST_KEYS = ("features", "categorical", "missing")  # --set also takes these as a,b,c
_NUMBER = re.compile(r"[-\d./]+(e-?\d\d?)?")  # or a fraction, such as 1/80


def keys_from_flags(path: str, flags: Mapping[str, Any], settings: Sequence[str]) -> dict[str, Any]:
    """Return the keys. A flag that was not given is None or empty; a setting is KEY=VALUE."""
    keys: dict[str, Any] = {"path": path}
    keys |= {key: value for key, value in flags.items() if value not in (None, ())}
    if "rewards" in keys:
        keys["rewards"] = _split_names(keys["rewards"])
    if "time" in keys:
        names = _split_names(keys["time"])
        keys["time"] = names[0] if len(names) == 1 else names
    if keys.get("blank_reward", "skip") != "skip":
        try:
            keys["blank_reward"] = float(keys["blank_reward"])
        except ValueError:
            text = quoted(keys["blank_reward"])
            raise InputError(f"--blank-reward: write a number or skip, not {text}.") from None
    settled = dict(map(_parse_setting, settings))
    # Without a header, the columns are called "1", "2" and so on.
    names_column = settled.get("header") is False and str(keys.get("propensity")).isdecimal()
    for key in ("reward_wait",) if names_column else ("reward_wait", "propensity"):
        if _NUMBER.fullmatch(given := str(keys.get(key))):
            with suppress(ValueError, ZeroDivisionError, OverflowError):
                keys[key] = float(Fraction(given))
    return keys | settled


def _split_names(texts: Sequence[str]) -> list[str]:
    return [name for text in texts for name in text.split(",") if name]


def _parse_setting(setting: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is read as TOML if it is valid TOML, and otherwise as text."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals:
        raise InputError(f"--set: write KEY=VALUE, such as header=false, not {quoted(setting)}.")
    try:
        value = tomli.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text
    if key in _LIST_KEYS and not isinstance(value, list):
        return key, _split_names([text.strip("[]")])
    if key == "sheet" and not isinstance(value, str):  # a worksheet may be called 2024
        return key, text
    return key, value
