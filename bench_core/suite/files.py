"""Finds suite files and parses their TOML, with any common encoding and line ending."""

import codecs
import re
import unicodedata
from pathlib import Path
from typing import Any

import tomli

from bench_core import limits
from bench_core.errors import InputError, quote, suggest

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Hints for invalid TOML. Each row has a pattern for the parser's message, a pattern for the
# offending line, and the hint. The first row in which both patterns match is used.
_FIXES = (
    (r"", r"[“”‘’]", 'Use straight quotes (").'),
    (r"", r"[\u00a0\u200b\ufeff]", "It holds an invisible character: type it again."),
    (r"", r"=\s*(True|False)\b", "Write true and false in lower case."),
    (r"", r"=\s*-?\d+,\d", "Write numbers as 0.5 and 2500, without commas."),
    (r"", r"[=\[,]\s*-?\.\d", "Put a 0 before the decimal point."),
    (r"", r"^\s*\[(agents|environments|published)\]", "Use double brackets: [[{0}]]."),
    (r"", r"^\s*\[\[\w+\]?\s*$", "Close it with ]]."),
    (r"Unescaped|Invalid hex", r"\\", "Write paths with /, or in 'single quotes'."),
    (r"overwrite|twice|redefine|Duplicate", r"", "A key is given twice: remove one."),
    (r"Expected '='", r"", "Write key = value, with quotes round a key that has spaces."),
    (r"Invalid value", r"=\s*[^\W\d]", "Put text in quotes."),
    (r"Illegal character|Unterminated", r"", "Close the quotes."),
    (r"Unclosed", r"", "Add the missing comma or bracket, on this line or the one before."),
)


def bundled_folder() -> Path:
    """Returns the bundled suites' folder: inside an installed package, or beside a checkout's."""
    package = Path(__file__).parent.parent
    return package / "suites" if (package / "suites").is_dir() else package.parent / "suites"


def bundled_suites() -> dict[str, Path]:
    """Returns the path of each bundled suite, by name."""
    return {path.stem: path for path in sorted(bundled_folder().glob("*.toml"))}


def locate(name: str, folder: Path, but: Path | None = None) -> Path:
    """Returns the path of a suite, which is a file relative to `folder` or a bundled suite.

    Any other match is preferred to the file `but`. This lets a user's `paper.toml` extend the
    bundled suite "paper".
    """
    path, bundled = folder / Path(name).expanduser(), bundled_suites()
    for candidate in (path, bundled.get(name), Path(f"{path}.toml")):
        try:
            if candidate and candidate.is_file() and candidate.resolve() != but:
                return candidate.resolve()
        except (OSError, ValueError):
            break
    else:
        if but and path.resolve() == but:
            return but  # the suite extends itself, which the caller reports
    nearby = [str(Path(name).with_name(file.name)) for file in path.parent.glob("*.toml") if name]
    raise InputError(f"no suite {quote(name)}. {suggest(name, [*bundled, *nearby])}")


def shown(path: Path) -> str:
    """Shortens a path for messages: relative to the working directory, or a bundled file's name."""
    if path.is_relative_to(Path.cwd()):
        return str(path.relative_to(Path.cwd()))
    return path.name if path.parent == bundled_folder().resolve() else str(path)


def read_table(path: Path) -> dict[str, Any]:
    """Reads a suite file as a TOML table, without checking its keys."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.SUITE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{shown(path)}: cannot be read: {error.strerror}.") from None
    if len(content) > limits.SUITE_BYTES:
        raise InputError(f"{shown(path)}: is over the limit of {limits.SUITE_BYTES:,} bytes.")
    return parse(content, shown(path))


def parse(content: bytes, where: str) -> dict[str, Any]:
    """Parses a suite's bytes. For invalid TOML, the error shows the line and a likely fix."""
    text = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", _decode(content, where)))
    try:
        return tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        number = min(error.lineno, len(lines))
        line = lines[number - 1]
        fix = _likely_fix(error.msg, line)
        raise InputError(
            f"{where}: line {number} is not valid TOML: {line.strip()[:60]} ({error.msg}). {fix}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{where}: has a value too long or too deeply nested to read.") from None


def _likely_fix(message: str, line: str) -> str:
    """Returns a hint for a line of invalid TOML, given the parser's message about it."""
    for message_pattern, line_pattern, fix in _FIXES:
        found = re.search(line_pattern, line[:500])
        if found and re.search(message_pattern, message):
            return fix.format(*found.groups())
    return "Write key = value, one to a line, with text in quotes."


def _decode(content: bytes, where: str) -> str:
    """Decodes UTF-8, UTF-16 or UTF-32.

    Without a byte order mark, one zero among the first two bytes indicates UTF-16.
    """
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8-sig"
    )
    if encoding == "utf-8-sig" and content[:2].count(0) == 1:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{where}: line {line} is not UTF-8. Save the file as UTF-8.") from None
