"""Figures. `choosing` derives them from a record's grids and probes, and `drawing` draws them."""
