"""Posterior, mode and samplers."""
