"""Executes a plan's runs: in worker processes, on a Dask cluster, or in this process."""
