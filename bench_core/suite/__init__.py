"""Reads a suite file, checks it, and expands it into environments and agent rows."""
