"""Error structures, and the covariance matrices they stand for."""
