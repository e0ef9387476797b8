"""A record, shown: in the terminal, as Markdown, HTML and LaTeX, and in figures."""
