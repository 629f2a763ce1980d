"""Fitting: least squares, GLS, start-up, outlier, robust and ranked set models."""
