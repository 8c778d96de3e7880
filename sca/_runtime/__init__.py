"""The process that the engine runs in: JAX's settings and the compile cache."""

import time

STARTED = time.time()
"""Source files edited after this may not be the code that is running."""
