"""Computes digests of code, so that the caches can tell when a class or a function has changed."""
