"""Integrity monitor for a GNSS reference station.

The supported interfaces are the command line, the settings, the JSON documents, the metrics and the
HTTP routes. The modules of this package are internal, and `__version__` is its whole Python API.
"""

__version__ = "0.3.0"
__all__ = ["__version__"]
