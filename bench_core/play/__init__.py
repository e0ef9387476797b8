"""Runs agents on an environment, and feeds the metrics."""
