"""Public data sets: found on disk or downloaded, checked, and parsed once."""
