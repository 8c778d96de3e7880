"""Estimation for any `Problem`: optimiser, covariance, Laplace, MCMC and batches."""
