"""Finds suite files, and reads them however an editor saved them."""

import codecs
import re
import unicodedata
from pathlib import Path
from typing import Any

import tomli

from bench_core import limits
from bench_core.errors import InputError, quote, suggest

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# A pattern in the parser's message, a pattern in the line, and the likely fix.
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
    (r"", r"", "Write key = value, one to a line, with text in quotes."),
)


def bundled_folder() -> Path:
    """A wheel carries the suites inside the package; a checkout has them beside it."""
    package = Path(__file__).parent.parent
    return package / "suites" if (package / "suites").is_dir() else package.parent / "suites"


def bundled_suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder().glob("*.toml"))}


def locate(name: str, folder: Path, but: Path | None = None) -> Path:
    """A file relative to `folder`, or a bundled suite. A `paper.toml` may extend "paper"."""
    path, bundled = folder / Path(name).expanduser(), bundled_suites()
    for candidate in (path, bundled.get(name), Path(f"{path}.toml")):
        try:
            if candidate and candidate.is_file() and candidate.resolve() != but:
                return candidate.resolve()
        except (OSError, ValueError):
            break
    else:
        if but and path.resolve() == but:
            return but
    near = [str(Path(name).with_name(file.name)) for file in path.parent.glob("*.toml") if name]
    raise InputError(f"no suite {quote(name)}. {suggest(name, [*bundled, *near])}")


def shown(path: Path) -> str:
    """A path as short as it can be while it still says which file is meant."""
    if path.is_relative_to(Path.cwd()):
        return str(path.relative_to(Path.cwd()))
    return path.name if path.parent == bundled_folder().resolve() else str(path)


def read_table(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(limits.SUITE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{shown(path)}: cannot be read: {error.strerror}.") from None
    if len(content) > limits.SUITE_BYTES:
        raise InputError(f"{shown(path)}: is over the limit of {limits.SUITE_BYTES:,} bytes.")
    return parse(content, shown(path))


def parse(content: bytes, where: str) -> dict[str, Any]:
    text = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", _decode(content, where)))
    try:
        return tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        number = min(error.lineno, len(lines))
        line = lines[number - 1]
        fix = next(
            fix.format(*found.groups())
            for in_message, in_line, fix in _FIXES
            if re.search(in_message, error.msg) and (found := re.search(in_line, line[:500]))
        )
        raise InputError(
            f"{where}: line {number} is not valid TOML: {line.strip()[:60]} ({error.msg}). {fix}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{where}: has a value too long or too deeply nested to read.") from None


def _decode(content: bytes, where: str) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and content[:2].count(0) == 1:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{where}: line {line} is not UTF-8. Save the file as UTF-8.") from None
