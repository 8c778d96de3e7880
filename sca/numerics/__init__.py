"""Curves, smooth steps and limits, as JAX functions whose derivatives can be trusted."""
