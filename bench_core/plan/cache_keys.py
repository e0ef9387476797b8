"""Cache keys. A run's key is a digest of all that decides its outcome, and of nothing else."""

import hashlib
import json
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from bench_core.components.component import Component
from bench_core.components.parameters import parameters_of
from bench_core.fingerprint.digests import digest_of, source_digest
from bench_core.plan.building import Finder
from bench_core.plan.jobs import Job, Setting

# What a run passes through, besides its components.
_HARNESS = ("play", "plan", "cache", "compiler", "components", "contracts")


class Keys:
    """Computes the cache keys of jobs. It remembers the digest of each component with its
    parameters, since many jobs share them."""

    def __init__(self, find: Finder) -> None:
        self._find = find
        self._settings: dict[int, str] = {}

    def of_job(self, job: Job) -> str:
        agent, environment, *metrics = map(self._of_setting, job.settings)
        return digest_of(
            harness_digest(), agent, environment, sorted(metrics), job.data, job.compiled
        )

    def _of_setting(self, setting: Setting) -> str:
        if id(setting) not in self._settings:
            arguments = _arguments(self._find(setting.address), setting)
            inner = [(name, self._of_setting(each)) for name, each in setting.inner.items()]
            self._settings[id(setting)] = digest_of(
                setting.fingerprint.digest, arguments, inner, repr(setting.view)
            )
        return self._settings[id(setting)]


def whereabouts(job: Job) -> str:
    """Return a digest of the folders from which a job's relative paths may start. The cache needs
    it, because the same code in another folder may read other files."""
    files = [setting.fingerprint.files for setting in job.all_settings]
    return digest_of(str(Path.cwd()), files, [setting.folder for setting in job.settings])[:32]


def run_key(job_key: str, seed: int) -> bytes:
    return hashlib.sha256(f"{job_key} {seed}".encode()).digest()


@cache
def harness_digest() -> str:
    """A digest of the harness's own source, and of the versions of NumPy and Numba."""
    core = Path(__file__).parent.parent
    files = [file for room in _HARNESS for file in sorted((core / room).rglob("*.py"))]
    versions = [metadata.version(name) for name in ("numpy", "numba")]
    return digest_of([source_digest(str(file)) for file in files], versions)


def _arguments(component: Component, setting: Setting) -> list[tuple[str, Any]]:
    """Return a component's constructor arguments in the form in which they enter a run's cache key.

    A value that equals its default is left out. So are the arguments of `prepare`, since the digest
    of the data stands for them. A path enters as text, and the file's content is checked
    separately, among the run's inputs.
    """
    known, found = parameters_of(component), []
    for name, value in sorted(known.arguments(setting.values, setting.folder).items()):
        if name not in known.known or repr(value) != repr(known.get(name).default):
            text = str(value) if isinstance(value, Path) else json.dumps(setting.values[name])
            found.append((name, text))
    return found
