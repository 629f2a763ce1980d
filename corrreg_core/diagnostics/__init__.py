"""Diagnostics of a fit: residual tests, lack of fit, influence and the check-up."""
