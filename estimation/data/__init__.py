"""Reading and transforming series."""

from econblocks.estimation.data.reader import read_data

__all__ = ["read_data"]
