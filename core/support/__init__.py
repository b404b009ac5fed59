"""Plumbing that knows no economics."""
