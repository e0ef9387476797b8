"""Turns a suite into runs, and runs into outcomes."""
