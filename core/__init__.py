"""Blocks, ports, economies, their graph and the numeric form of their equations.

The public names of this package are exported by :mod:`econblocks` itself.
"""

__all__: list[str] = []
