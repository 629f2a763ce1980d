"""A table and a formula to a design; hypotheses; time."""
