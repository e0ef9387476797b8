"""A TOML file, checked and expanded into environments and agent rows."""
