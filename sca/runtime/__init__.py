"""The process that the engine runs in: JAX's settings and the compile cache."""
