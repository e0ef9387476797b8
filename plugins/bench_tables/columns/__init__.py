"""Interprets a table's columns as numbers, categories, times and features."""
