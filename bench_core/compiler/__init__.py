"""Compiles ordinary Python classes with Numba. No other package uses Numba directly.

To run an object, `native_object` copies its fields into plain buffers (`buffers`). A Numba type
describes those buffers (`instance_type`, `field_types`). `functions` compiles the methods against
that type. `code_cache` keeps the machine code on disk, under a digest of all the code and constants
that it depends on (`dependencies`).

Where Numba's result would differ from Python's, `runtime_checks`, `write_rules`, `list_operations`
and `array_views` edit the code or refuse it. `class_members`, `list_types`, `new_parts` and
`library/` add the Python and NumPy features that Numba lacks. `error_messages` and `source_scan`
explain what does not compile.

A *part* is an instance of a `@compiled` class that another such instance holds in a field. Numba is
not imported until something runs.
"""
