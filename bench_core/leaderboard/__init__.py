"""Leaderboards: a folder with a Markdown page for each suite, which CI can check for staleness."""
