"""Everything that can be wrong with a model, found before any of it is computed."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from weakref import WeakKeyDictionary

from sca.errors import InputError, InputWarning
from sca.model.checks import (
    catches,
    cleaning,
    effects,
    observations,
    parameters,
    series,
    spawning_run,
    spellings,
    structure,
    unread,
    weights,
)
from sca.model.data import Data
from sca.model.decoding import Decoder, tidied
from sca.model.schema import dotted
from sca.model.stock import Model

Locate = Callable[[str, str], InputError]

_WARNED: WeakKeyDictionary[Data, set[str]] = WeakKeyDictionary()


def _unplaced(path: str, cause: str) -> InputError:
    return InputError(cause)


def check(model: Model, locate: Locate = _unplaced) -> Model:
    """The model with every value and table in its proper type, or an error that lists its faults.

    Use the model that is returned. Its `data` is the same object for as long as the tables hold
    the same numbers, so work on them can be cached by its identity. Each doubt is warned of once
    for those tables. `locate(path, cause)` makes an error that names the line of a file.
    """
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, such as sca.load gives, not a {type(model).__name__}")

    def errors(faults: Iterable[tuple[str, str]]) -> list[InputError]:
        return [locate(path, f"{path} {cause}".strip()) for path, cause in faults]

    if not isinstance(model.data, Data):
        model = tidied(model)
    if (data := cleaning.clean_data(model.data)) is not model.data:
        model = replace(model, data=data)
    decoder = Decoder()
    model = decoder.decode(model, Model, ())
    InputError.raise_all(errors((dotted(keys), cause) for keys, cause in decoder.faults))
    InputError.raise_all(errors(structure.sizes(model)))
    if model.tagging is not None:
        model = replace(model, tagging=cleaning.clean_tables(model.tagging))
    if model.recoveries is not None:
        model = replace(model, recoveries=cleaning.clean_tables(model.recoveries))
    model = spellings.respelt(model)

    found = errors(structure.faults(model)) + errors(parameters.faults(model))
    found += errors(spawning_run.faults(model))
    review = observations.review(model)
    InputError.raise_all(found + review.errors)
    InputError.raise_all(errors(effects.faults(model)))
    model = effects.settled(model)
    warned = _WARNED.setdefault(model.data, set())
    for doubt in (*review.doubts, *_gaps(model)):
        if doubt not in warned:
            warned.add(doubt)
            warnings.warn(doubt, InputWarning, stacklevel=3)
    return model


def doubts(model: Model) -> list[str]:
    """What `check` warned of in a model that it returned."""
    return [*observations.review(model).doubts, *_gaps(model)]


def _gaps(model: Model) -> list[str]:
    """Input that stops short, or that is only partly read."""
    return [doubt for each in (catches, series, weights, unread) for doubt in each.doubts(model)]
