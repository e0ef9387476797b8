"""The cache of finished runs, and the rules for when a cached run may be reused."""
