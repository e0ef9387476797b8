"""Presents a record in the terminal, as Markdown, HTML and LaTeX, and as figures."""
