"""Times the fastest alternatives to shiftbench: JAX or NumPy code that plays 100 runs at once.

    python benchmarks/batched.py jax|numpy ucb|linucb SECONDS

It prints the decisions per CPU second as JSON. The time includes drawing the rewards, but not
importing or compiling. `speed.py` calls this script.
"""

import json
import sys
import time
from collections.abc import Callable
from importlib import metadata
from typing import Any

import numpy as np
from peers import ACTIONS, ARMS, FEATURES, HORIZONS, NOISE, THETA

RUNS = 100
UNTRIED = 1e-9  # the initial count of pulls, which gives an untried action a huge bonus

Batch = Callable[[int], float]  # plays a batch of runs from a seed, and returns their mean regret


def numpy_ucb(seed: int) -> float:
    """Plays a batch of UCB1 runs in NumPy, and returns their mean regret."""
    rng, first = np.random.default_rng(seed), np.arange(RUNS) * ACTIONS
    wins, pulls = np.zeros(RUNS * ACTIONS), np.full(RUNS * ACTIONS, UNTRIED)
    for step in range(HORIZONS["ucb"]):
        scores = wins / pulls + np.sqrt(2 * np.log(step + 2) / pulls)
        chosen = scores.reshape(RUNS, ACTIONS).argmax(axis=1)
        wins[first + chosen] += rng.random(RUNS) < ARMS[chosen]
        pulls[first + chosen] += 1
    return float(pulls.reshape(RUNS, ACTIONS).mean(axis=0) @ (ARMS.max() - ARMS))


def numpy_linucb(seed: int) -> float:
    """Plays a batch of LinUCB runs, with Sherman-Morrison updates, and returns their mean
    regret.
    """
    rng, each, regret = np.random.default_rng(seed), np.arange(RUNS), 0.0
    inverses = np.broadcast_to(np.eye(FEATURES), (RUNS, ACTIONS, FEATURES, FEATURES)).copy()
    weights = np.zeros((RUNS, ACTIONS, FEATURES))
    for _ in range(HORIZONS["linucb"]):
        x = rng.normal(0, FEATURES**-0.5, (RUNS, FEATURES, 1))
        leverage = (inverses.reshape(RUNS, -1, FEATURES) @ x).reshape(weights.shape)
        variance, estimate, means = ((rows @ x)[..., 0] for rows in (leverage, weights, THETA))
        played = each, (estimate + np.sqrt(variance)).argmax(axis=1)
        gain = leverage[played] / (1 + variance[played])[:, None]
        inverses[played] -= gain[:, :, None] * leverage[played][:, None]
        weights[played] += gain * (rng.normal(means[played], NOISE) - estimate[played])[:, None]
        regret += (means.max(axis=1) - means[played]).mean()
    return regret


def with_jax(work: str) -> Batch:
    """Returns a compiled JAX function that plays a batch of "ucb" or "linucb" runs."""
    import jax
    from jax import numpy as jnp

    steps, arms, theta = HORIZONS[work], jnp.array(ARMS), jnp.array(THETA)

    def ucb_step(counts: Any, given: Any) -> Any:
        (wins, pulls), (level, uniform) = counts, given
        chosen = jnp.argmax(wins / pulls + jnp.sqrt(level / pulls))
        mask = jnp.arange(ACTIONS) == chosen
        return (wins + mask * (uniform < arms[chosen]), pulls + mask), None

    def ucb(key: Any) -> Any:
        given = 2 * jnp.log(jnp.arange(steps) + 2.0), jax.random.uniform(key, (steps,))
        counts = jnp.zeros(ACTIONS), jnp.full(ACTIONS, UNTRIED)
        (_, pulls), _ = jax.lax.scan(ucb_step, counts, given)
        return pulls @ (arms.max() - arms)

    def linucb_step(model: Any, normal: Any) -> Any:
        (inverses, weights), x = model, normal[1:] * FEATURES**-0.5
        leverage, estimate, means = inverses @ x, weights @ x, theta @ x
        variance = leverage @ x
        chosen = jnp.argmax(estimate + jnp.sqrt(variance))
        gain = leverage[chosen] / (1 + variance[chosen])
        error = means[chosen] + NOISE * normal[0] - estimate[chosen]
        inverses = inverses.at[chosen].add(-gain[:, None] * leverage[chosen])
        return (inverses, weights.at[chosen].add(gain * error)), means.max() - means[chosen]

    def linucb(key: Any) -> Any:
        inverses = jnp.broadcast_to(jnp.eye(FEATURES), (ACTIONS, FEATURES, FEATURES))
        normals = jax.random.normal(key, (steps, 1 + FEATURES))
        return jax.lax.scan(linucb_step, (inverses, 0 * theta), normals)[1].sum()

    batched_runs = jax.jit(jax.vmap(ucb if work == "ucb" else linucb))
    return lambda seed: float(batched_runs(jax.random.split(jax.random.key(seed), RUNS)).mean())


def main(library: str, work: str, seconds: str) -> None:
    numpy_batches = {"ucb": numpy_ucb, "linucb": numpy_linucb}
    batch = with_jax(work) if library == "jax" else numpy_batches[work]
    batch(0)  # compiles before the clock starts
    start, regrets = time.process_time(), []
    while (spent := time.process_time() - start) < float(seconds):
        regrets.append(batch(len(regrets)))
    rate = len(regrets) * RUNS * HORIZONS[work] / spent
    print(json.dumps({"rate": rate, "regret": regrets[0], "version": metadata.version(library)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
