"""Saved results."""

from econblocks.analysis.storage.io import load, save

__all__ = ["load", "save"]
