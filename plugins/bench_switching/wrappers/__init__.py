"""A released import path. The code is in `bench_wrappers`."""

from bench_wrappers import DAL, Master, bench_agents

__all__ = ["DAL", "Master", "bench_agents"]
