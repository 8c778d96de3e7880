"""The population model as pure JAX functions of arrays."""

from sca._runtime.setup import start_jax

start_jax()
