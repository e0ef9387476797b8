"""Turns a checked suite into the runs to make, each with its seed and its cache key."""
