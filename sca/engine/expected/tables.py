"""The expected values, and the fit, of every table of observations."""

from sca.engine.dynamics.population import Population
from sca.engine.expected import compositions, indices, values
from sca.engine.expected.samples import samples
from sca.engine.inputs.observations import (
    AgeTable,
    DiscardTable,
    IndexTable,
    LengthTable,
    MeanSizeTable,
    PatternTable,
    SizeAtAgeTable,
    SizeTable,
)
from sca.engine.inputs.stock import Inputs
from sca.engine.likelihoods import Prediction
from sca.engine.shape import Shape
from sca.numerics.trees import Array


def predict(
    shape: Shape, inputs: Inputs, stock: Population
) -> tuple[dict[str, Prediction], Array | None]:
    """Each table's prediction, and the log catchability of the fleets whose own floats."""
    if inputs.samples is None:
        return {}, None
    v, sampled = stock.v, samples(shape, inputs.samples, stock)
    keys = inputs.fixed.ageing
    keys = compositions.ageing_keys(shape, v, inputs) if keys is None else keys
    predictions, log_q, bins = {}, None, inputs.length_bins
    for table in shape.tables:
        match a := inputs.tables[table.name]:
            case IndexTable():
                found, log_q = indices.index(shape, table, inputs, a, sampled, stock)
            case DiscardTable():
                found = values.discards(table, v, a, stock.history.years.catch)
            case MeanSizeTable():
                found = values.mean_size(shape, table, v, a, sampled, bins)
            case SizeAtAgeTable():
                found = values.size_at_age(shape, table, v, a, sampled, bins, keys)
            case LengthTable():
                found = compositions.lengths(shape, table, v, a, sampled, bins)
            case AgeTable():
                found = compositions.ages(shape, table, v, a, sampled, keys)
            case SizeTable():
                found = compositions.sizes(shape, table, a, sampled, bins, stock)
            case PatternTable():
                found = compositions.patterns(table, v, a, sampled)
        predictions[table.name] = found
    return predictions, log_q
