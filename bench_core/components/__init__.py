"""Finding components, and reading their parameters and their source."""
