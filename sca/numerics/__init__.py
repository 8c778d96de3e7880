"""Curves, smooth steps and limits, as JAX functions whose derivatives can be trusted."""

from sca._runtime.setup import start_jax

start_jax()
