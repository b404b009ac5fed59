"""Equations as numbers."""
