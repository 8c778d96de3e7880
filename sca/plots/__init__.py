"""Figures. Each takes results and an optional axis, and gives back the axis.

Names load on first use, so that nothing waits for Matplotlib until it draws.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
