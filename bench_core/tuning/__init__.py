"""Chooses each tuned agent's parameters before the scored runs, using separate draws."""
