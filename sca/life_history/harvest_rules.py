"""The harvest control rules of stock models, for stocks that have none."""

from sca.advice.harvest_rules import constant_catch, constant_escapement, constant_f, ramp

__all__ = ["constant_catch", "constant_escapement", "constant_f", "ramp"]
