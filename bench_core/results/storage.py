"""Encodes a record as `manifest.json` and `arrays.npz`, and reads it back from a folder."""

import hashlib
import io
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from bench_core.contracts.arrays import Array
from bench_core.errors import InputError
from bench_core.results.manifest import FORMAT, Manifest
from bench_core.results.record import Record

MANIFEST, ARRAYS = "manifest.json", "arrays.npz"


def record_files(record: Record) -> dict[str, bytes]:
    """Return the contents of the two files, by name. The manifest holds the arrays' checksum."""
    named = {
        f"{environment}/{agent}/{point}/{name}": array
        for (environment, agent, point), arrays in record.arrays.items()
        for name, array in arrays.items()
    }
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **named)
    content = buffer.getvalue()
    manifest = record.manifest.model_copy(update={"arrays": hashlib.sha256(content).hexdigest()})
    return {ARRAYS: content, MANIFEST: manifest.model_dump_json(indent=1).encode() + b"\n"}


def read_record(folder: Path) -> Record:
    """Read a result folder. Refuse it if the arrays do not match the manifest's checksum."""
    again = "Run the suite again: cached runs take no time."
    afresh = "Delete it. " + again
    manifest = read_manifest(folder)
    try:
        content = (folder / ARRAYS).read_bytes()
    except OSError as error:
        raise InputError(f"{folder / ARRAYS}: cannot be read: {error.strerror}. {again}") from None
    if hashlib.sha256(content).hexdigest() != manifest.arrays:
        raise InputError(f"{folder / ARRAYS}: is damaged, or from another run. {afresh}")
    arrays: dict[tuple[int, int, int], dict[str, Array]] = defaultdict(dict)
    with np.load(io.BytesIO(content)) as stored:
        for key, array in stored.items():
            environment, agent, point, name = key.split("/", 3)
            arrays[int(environment), int(agent), int(point)][name] = array
    return Record(manifest, dict(arrays))


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        content = json.loads(path.read_bytes())
        if isinstance(version := content["format"], int) and version > FORMAT:
            raise InputError(f"{path}: has format {version}. Upgrade shiftbench to read it.")
        return Manifest.model_validate(content)
    except OSError:
        inner = next(folder.glob(f"*/{MANIFEST}"), None)
        hint = f"Did you mean {inner.parent}?" if inner else "Give a folder that `bench run` wrote."
        raise InputError(f"{folder}: has no {MANIFEST}. {hint}") from None
    except ValidationError as error:
        problem = f"{'.'.join(map(str, error.errors()[0]['loc']))}: {error.errors()[0]['msg']}"
    except (ValueError, KeyError, TypeError, RecursionError):
        problem = "is damaged, or is not shiftbench's"
    raise InputError(f"{path}: {problem}. Move it away. Run the suite again to replace it.")
