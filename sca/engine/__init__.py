"""The population model as pure JAX functions of arrays."""

from sca.runtime.setup import start_jax

start_jax()
