"""Turns Numba's long errors into short messages with the user's line and a way to rewrite it."""

import linecache
import re
import traceback
from types import CodeType, FunctionType
from typing import Any

from bench_core.errors import ContractError, users_line
from bench_core.fingerprint.digests import digest_of


class CompileError(ContractError):
    """Raised when a user's code cannot be compiled.

    This is not a Numba error, so Numba passes it through the callers' type inference unchanged.
    """

    whole = True


class RuntimeCheckError(CompileError):
    """Raised by compiled code that would otherwise go on with a wrong value.

    Cached machine code stays valid after an edit that only moves lines. The error therefore carries
    the number of a bytecode instruction, and looks up its line when it is shown.
    """

    def __str__(self) -> str:
        reason, name, instruction = self.args
        if code := _code.get(name):
            return f"{reason}{users_line([(code.co_filename, _lines(code)[instruction])])}"
        return str(reason)


_code: dict[str, CodeType] = {}


def remember_lines(code: CodeType) -> None:
    """Register a function's code, so that a `RuntimeCheckError` can find its lines."""
    for each in _nested(code):
        _code[_name(each)] = each


def instruction_at(code: CodeType, line: int) -> tuple[str, int]:
    """Return the code's name and a line's first instruction, for a `RuntimeCheckError`."""
    lines = _lines(code)
    return _name(code), lines.index(line) if line in lines else 0


def _nested(code: CodeType) -> list[CodeType]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [code, *(each for constant in inner for each in _nested(constant))]


def _name(code: CodeType) -> str:
    return digest_of(code.co_qualname, code.co_names, [each.co_code for each in _nested(code)])


def _lines(code: CodeType) -> list[int]:
    return [place[0] or 0 for each in _nested(code) for place in each.co_positions()]


READ_ONLY = "it writes to a read-only array, such as its context. Work on a copy: context.copy()"
NO_REPLACEMENT = "write rng.permutation(items)[:size] for replace=False"
# What to write for a function that does not compile.
REPLACEMENTS = {
    "deque": "it in __init__, and empty it with .clear()",
    "dirichlet": "g = rng.gamma(alpha), and then g / g.sum()",
    "gumbel": "-np.log(rng.exponential(1.0, size))",
    "multinomial": "np.bincount(rng.choice(len(p), n, p=p), minlength=len(p))",
    "permuted": "rng.permutation",
    "tile": "np.repeat, or make the array in __init__",
}

# A pattern in Numba's message, a pattern in the failing line, and the advice.
_ADVICE = [
    (r"\[shiftbench: (.*?)\]\]", r"", "{0}"),
    (r"Untyped global name '(\w+)'.*'function'", r"", "{0}() is plain Python. Put @compiled on it"),
    (
        r"Untyped global name '(\w+)'.*'(?:list|dict|set)'|variable '(\w+)' in globals",
        r"",
        "the global {0}{1} does not compile. Make it a tuple or a NumPy array",
    ),
    (
        r"Type of variable '\$\w+\.\d+' cannot be determined",
        r"",
        "Numba lost track of a value in this function. Write any := as a line of its own",
    ),
    (r"length_of_iterator", r"", "a comprehension here must run over a range or an array"),
    (
        r">>> (?:static_)?[gs]etitem\([\w ]+\([^)]*\)[^,]*, (?:\w*Tuple\([^)]*)?float",
        r"",
        "an index here is a float, as a reward always is. Put int() round it",
    ),
    (
        r">>> NumPyRandomGeneratorType_(?!shuffle|permut)(\w+)\(.*array",
        r"",
        "rng.{0} takes no arrays when compiled. Draw one number at a time, in a loop",
    ),
    (
        r">>> (\w+)\(array\(\w+, [3-9]d",
        r"linalg",
        "np.linalg.{0} takes one matrix when compiled. Loop over the stack",
    ),
    (
        r">>> (?:matmul|_impl)\(.*[3-9]d",
        r"@|matmul",
        '@ takes no stack when compiled. Write np.einsum, as in np.einsum("aij,j->ai", stack, x)',
    ),
    (
        r">>> (?:matmul|dot|_impl)\([^\n]*(?:int|bool)",
        r"@|matmul|dot",
        "@ and np.dot take only floats when compiled. Convert with .astype(np.float64)",
    ),
    (
        r"Unknown attribute '(?:append|pop|insert|remove|extend)' of type array\(\w+_[0-9a-f]{32}",
        r"",
        "a list of parts keeps its length. Make them all in __init__, and replace one by its index",
    ),
    (r"attribute 'extendleft'", r"", "extendleft does not compile. Call appendleft in a loop"),
    (r"attribute 'rotate'", r"", "rotate does not compile. Write window.appendleft(window.pop())"),
    (r"deque", r"\bdeque\(", "a deque can be made only in __init__. Empty it with .clear()"),
    (
        r"Cannot (?:cast|unify|refine)[^\n]*(?:list|deque)\(|list_to_list failed",
        r"",
        "a list keeps one type of item. Append floats as float(x), and a context as context.copy()",
    ),
    (
        r"(?:setitem|iadd|isub|imul|itruediv)>?\)? ?(?:found for signature:\s+>>> \w+)?\(readonly|"
        r"Cannot modify readonly|readonly array.*immutable",
        r"",
        READ_ONLY,
    ),
    (r"'NoneType' object has no attribute 'args'", r"[-+*/%]=", READ_ONLY),
]


def advice(text: str) -> str:
    """Put markers around an error text of ours, so that it can be extracted from the long message
    in which Numba wraps it."""
    return f"[shiftbench: {text}]]"


def diagnose(function: FunctionType, error: Exception) -> CompileError:
    """Convert an error from compiling `function` into a `CompileError` that names the line."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    message = re.sub(r"\x1b\[[\d;]*m", "", str(error) or f"{frames[-1].f_code.co_name} failed")
    file = function.__code__.co_filename
    lines = re.findall(rf"{re.escape(file)} \((\d+)\)", message)
    # When Numba itself breaks down, only the constraint or instruction in its frames has the line.
    rules: list[Any] = [f.f_locals.get(name) for f in frames for name in ("constraint", "inst")]
    place = next(filter(None, (getattr(each, "loc", None) for each in (error, *rules))), None)
    if getattr(place, "filename", None) == file:
        lines.insert(0, getattr(place, "line", 0))
    line = int(lines[0]) if lines else function.__code__.co_firstlineno
    reason = _reason(message, linecache.getline(file, line))
    return CompileError(f"cannot compile: {reason}{users_line([(file, line)])}")


def _reason(message: str, source: str) -> str:
    """Return the advice that matches Numba's message and the source line, or the message's gist."""
    for in_message, in_source, text in _ADVICE:
        found = re.search(in_message, message, re.DOTALL)
        if found and re.search(in_source, source):
            return text.format(*found.groups(""))
    if call := re.search(r">>> (.*)", message):
        gist = f"Numba has no {call[1]}"
    else:
        lines = [line.strip() for line in message.splitlines()]
        gist = next((line for line in lines if line and not line.startswith("Failed in")), "")
        gist = gist.partition(" Raised from")[0]
    return f"{gist[:200].rstrip('.')}. Rewrite the line, or remove @compiled"
