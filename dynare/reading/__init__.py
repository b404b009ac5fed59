"""Statements to an economy."""
