"""Changing the blocks of an economy: what leaves with the old ones, what survives, and what the user is told."""
