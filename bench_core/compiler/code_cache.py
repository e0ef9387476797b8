"""Machine code on disk: one checksummed file for each digest and signature.

Numba's own cache has an index that a kill or a second writer can leave pointing at another
function's code. Here there is no index, and a file appears whole or not at all.
"""

import hashlib
import pickle
import sys
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

from bench_core.compiler.code_lock import compiling_alone
from bench_core.fingerprint.digests import digest_of
from bench_core.folders import cache_folder, note_use, replacing


def keep_on_disk(dispatcher: Any, digest: str) -> Any:
    """Make a Numba dispatcher store its machine code under `digest`, and load it from there."""
    code = dispatcher._cache = _CodeCache(digest)
    compile_plainly = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with code.locks:
            return compile_plainly(signature)

    dispatcher.compile = compile_once
    return dispatcher


class _CodeCache(caching.NullCache):
    """A file that cannot be read, written or locked only means compiling again."""

    def __init__(self, digest: str) -> None:
        self.digest, self.locks = digest, ExitStack()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context)
        if (found := _loaded(path, context)) is None:
            self.locks.enter_context(compiling_alone(path))
            found = _loaded(path, context)  # another process may have compiled it meanwhile
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        path = self._path(signature, result.target_context)
        content = serialize.dumps(result._reduce())
        with suppress(OSError), replacing(path) as scratch:
            scratch.write_bytes(_checksum(path, content) + content)

    def _path(self, signature: Any, context: Any) -> Path:
        processor = context.codegen().magic_tuple()
        name = digest_of(self.digest, str(signature), processor, _toolchain())
        return cache_folder() / "code" / name[:40]


def _loaded(path: Path, context: Any) -> Any:
    with suppress(Exception):
        content = path.read_bytes()
        if content[:32] == _checksum(path, content[32:]):
            note_use(path)
            return compiler.CompileResult._rebuild(context, *pickle.loads(content[32:]))
    return None


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


@cache
def _toolchain() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    settings = [str(getattr(numba.config, name)) for name in ("BOUNDSCHECK", "OPT")]
    return digest_of(sources, settings, numba.__version__, np.__version__, sys.version)
