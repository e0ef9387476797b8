"""Presents a benchmark's results in the terminal, as Markdown, HTML and LaTeX, and as figures."""
