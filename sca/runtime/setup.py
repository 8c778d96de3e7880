"""JAX's process-wide settings."""

import os

# Lets XLA compile a whole scan as one kernel, in place of dispatching each operation of each year.
_SMALL_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000"


def start_jax() -> None:
    """Switch JAX to 64 bits, and add XLA flags unless the user has set their own.

    XLA reads its flags once, so they have no effect where JAX has already computed something.
    """
    os.environ.setdefault("XLA_FLAGS", _SMALL_LOOPS)
    import jax

    jax.config.update("jax_enable_x64", True)
