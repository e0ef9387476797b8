"""The base classes and data types that plugins build on. These modules import neither NumPy nor
Numba, so that the command starts quickly."""
