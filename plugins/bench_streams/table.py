"""Keeps imports from `bench_streams.table` working. The code is in `bench_tables`."""

from bench_tables import Table

__all__ = ["Table"]
