"""Finds agents, environments and metrics, reads their parameters, and isolates their runs."""
