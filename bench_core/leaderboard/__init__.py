"""A folder of Markdown pages, one for each suite, that CI keeps true."""
