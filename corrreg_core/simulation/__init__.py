"""Simulated data, and repeated sampling from it."""
