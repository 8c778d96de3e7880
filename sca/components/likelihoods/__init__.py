"""Likelihoods of observations. Each gives its negative log-density, a draw and a residual."""
