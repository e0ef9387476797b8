"""Caches machine code on disk, in one checksummed file for each digest and signature.

Numba's own cache has an index, which a kill or a second writer can leave pointing at another
function's code. This cache has no index, and each file is written atomically.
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

from bench_core.compiler.compile_mutex import compiling_alone
from bench_core.fingerprint.digests import digest_of
from bench_core.folders import cache_folder, note_use, replacing

_CHECKSUM_BYTES = 32  # a SHA-256 digest, at the start of each file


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
    """Our disk cache of machine code, which takes the place of a Numba dispatcher's own cache.
    After any file error, the code is simply compiled again."""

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
        if result.library.has_dynamic_globals:  # its addresses are valid only in this process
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
    """Load the machine code in a file. Return None if the file is missing or damaged."""
    with suppress(Exception):
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum == _checksum(path, content):
            note_use(path)
            return compiler.CompileResult._rebuild(context, *pickle.loads(content))
    return None


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


@cache
def _toolchain() -> str:
    """Return a digest of this compiler's source, of Numba's settings and of the versions in use."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    settings = [str(getattr(numba.config, name)) for name in ("BOUNDSCHECK", "OPT")]
    return digest_of(sources, settings, numba.__version__, np.__version__, sys.version)
