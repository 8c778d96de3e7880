"""Growth, maturity, mortality, per-recruit analysis and size limits.

Names load on first use, so that a catch curve does not wait for JAX.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
