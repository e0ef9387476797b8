"""Logs, in which each row has one played action and its reward."""
