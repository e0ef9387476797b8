"""What a suite's runs gave: the stored record, its tidy tables, and its statistics."""
