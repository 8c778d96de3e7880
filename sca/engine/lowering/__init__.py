"""From a `Model` to the engine's static shape and typed inputs. Only these names are for others."""

from sca.engine.lowering.compositions import Compositions
from sca.engine.lowering.observations import Observations, Values
from sca.engine.lowering.stock import Lowered, Structure, lower

__all__ = ["Compositions", "Lowered", "Observations", "Structure", "Values", "lower"]
