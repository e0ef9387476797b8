"""Finds or downloads public data sets, verifies their checksums, and caches the parsed arrays."""
