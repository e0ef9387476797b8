"""Compiled forms of `np.einsum`, and of `solve`, `inv` and `cholesky` on a stack of matrices."""

import re
from typing import Any

import numpy as np
from numba.core import errors, types
from numba.extending import overload
from numpy.lib.stride_tricks import as_strided

from bench_core.compiler.array_views import as_strided_view
from bench_core.compiler.error_messages import advice
from bench_core.compiler.library.method_overloads import function_of


@overload(np.einsum, prefer_literal=True)
def _einsum(subscripts, *operands):  # type: ignore[no-untyped-def]
    """Generate nested loops, with the output's axes outermost, or a view where NumPy gives one."""
    if isinstance(subscripts, types.UnicodeType):
        raise errors.TypingError(advice("write einsum's subscripts out, in the call itself"))
    text = subscripts.literal_value.replace(" ", "")
    if not re.fullmatch(r"[a-zA-Z,]*(->[a-zA-Z]*)?", text):
        raise errors.TypingError(advice("give each of einsum's axes a letter, in place of ..."))
    inputs, arrow, output = text.partition("->")
    terms, letters = inputs.split(","), inputs.replace(",", "")
    output = output if arrow else "".join(sorted(x for x in letters if letters.count(x) == 1))
    ranks = [getattr(kind, "ndim", 0) for kind in operands]
    if ranks != list(map(len, terms)) or len(set(output) & set(letters)) < len(output):
        raise errors.TypingError(advice(f"einsum's {text} does not fit arrays of {ranks} axes"))
    lines, seen = [f"{', '.join(f'x{i}' for i in range(len(terms)))}, = operands"], set()
    for index, term in enumerate(terms):
        for axis, letter in enumerate(term):
            size = f"x{index}.shape[{axis}]"
            refusal = (
                f"if n_{letter} != {size}: raise ValueError('einsum: two axes differ in length')"
            )
            lines.append(refusal if letter in seen else f"n_{letter} = {size}")
            seen.add(letter)
    shape = "".join(f"n_{letter}, " for letter in output)
    header = "def einsum(subscripts, *operands):"
    if len(terms) == 1 and output and set(output) == set(letters):  # nothing is summed
        steps = [[f"x0.strides[{i}]" for i, x in enumerate(letters) if x == y] for y in output]
        strides = "".join(f"{' + '.join(each)}, " for each in steps)
        view = f"as_strided_view(as_strided(x0, ({shape}), ({strides})))"
        if output == letters:
            fits_a_field = operands[0].layout == "C" and operands[0].mutable
            view = "x0" if fits_a_field else "as_strided_view(x0)"
        source = "\n ".join([header, *lines, f"return {view}"])
        return function_of(source, as_strided=as_strided, as_strided_view=as_strided_view)
    lines.append(f"out = np.zeros(({shape}), kind)" if output else "out = kind(0)")
    loops = list(dict.fromkeys(output + letters))
    lines += [f"{' ' * depth}for i_{x} in range(n_{x}):" for depth, x in enumerate(loops)]
    factors = " * ".join(_item(f"x{index}", term) for index, term in enumerate(terms))
    lines += [f"{' ' * len(loops)}{_item('out', output)} += {factors}", "return out"]
    kind = np.result_type(*(str(getattr(k, "dtype", types.unliteral(k))) for k in operands)).type
    return function_of("\n ".join([header, *lines]), np=np, kind=kind)


def _item(name: str, letters: str) -> str:
    return f"{name}[{', '.join(f'i_{x}' for x in letters)}]" if letters else name


def _is_stack(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 3


@overload(np.linalg.solve)
def _solve(a, b):  # type: ignore[no-untyped-def]
    """Solve a stack of systems. As in NumPy 2, all matrices share a `b` of one or two axes."""
    if not (_is_stack(a) and isinstance(b, types.Array) and b.ndim <= 3):
        return None
    shape, own = ("b.shape[1:]", "b[i % len(b)]") if b.ndim == 3 else ("b.shape", "b")
    return function_of(
        "def solve(a, b):\n"
        f"    if {b.ndim == 3} and len(b) != 1 and len(b) != len(a):\n"
        "        raise ValueError('solve: the two stacks differ in length')\n"
        f"    out = np.empty((len(a),) + {shape})\n"
        "    for i in range(len(a)):\n"
        f"        put(out[i], np.linalg.solve(a[i], {own}))\n"
        "    return out",
        np=np,
        put=put,
    )


def put(target: Any, values: Any) -> None:
    """In compiled code, copy `values` into `target`. A slice assignment is slow to compile."""


@overload(put)
def _put(target, values):  # type: ignore[no-untyped-def]
    def copy(target, values):  # type: ignore[no-untyped-def]
        for index in np.ndindex(target.shape):
            target[index] = values[index]

    return copy


def _add_for_stacks(function: Any) -> None:
    """Let a function of one square matrix take a stack of matrices."""

    def each(a):  # type: ignore[no-untyped-def]
        out = np.empty(a.shape)
        for i in range(len(a)):
            put(out[i], function(a[i]))
        return out

    overload(function)(lambda a: each if _is_stack(a) else None)


_add_for_stacks(np.linalg.inv)
_add_for_stacks(np.linalg.cholesky)
