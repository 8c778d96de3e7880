"""A folder of SS3 files as a native model."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sca.errors import InputError
from sca.formats.ss3.bins import bin_fields
from sca.formats.ss3.catchability import Index, discard_models, index_model, read_catchability
from sca.formats.ss3.codes import Source
from sca.formats.ss3.control import Control
from sca.formats.ss3.data import read_data
from sca.formats.ss3.dimensions import read_dimensions
from sca.formats.ss3.faults.observations import observation_faults
from sca.formats.ss3.fishing import FishingReader
from sca.formats.ss3.fleet_selectivity import fleet_selectivity
from sca.formats.ss3.forecast import read_forecast
from sca.formats.ss3.lines import ParmLine, Placing
from sca.formats.ss3.messages import Messages
from sca.formats.ss3.mortality_growth import MortalityGrowth, read_mortality_growth
from sca.formats.ss3.observations import TimedData
from sca.formats.ss3.par import Par
from sca.formats.ss3.recruitment import RecruitmentReader
from sca.formats.ss3.selectivity import Selectivities, read_selectivities
from sca.formats.ss3.series import Catches, covariates, read_catches
from sca.formats.ss3.starter import Starter, find, read_starter
from sca.formats.ss3.tags import read_tag_lines, tagging
from sca.formats.ss3.tokens import FilePlace, Tokens
from sca.formats.ss3.weighting import DataWeighting, read_weighting
from sca.formats.ss3.wtatage import Uses, read_weights
from sca.model.checks import check
from sca.model.data import Data
from sca.model.fleet import Fleet
from sca.model.paths import SOURCE
from sca.model.selectivity import AllDiscarded
from sca.model.stock import Likelihood, Model

_PAR_NAMES = ("ss3.par", "ss.par")
_CONVERT = (
    "this is a model for SS3 3.24 or earlier. Convert it to 3.30 with SS3's own converter, "
    "ss_trans, and use the files ending in .ss_new that it writes"
)


def read_ss3(
    folder: str | PathLike[str],
    par: str | PathLike[str] | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Model:
    """The model in a folder of SS3 3.30 files.

    With `par`, every value comes from that file. Without it, they come from where the starter says.
    `changes` are as for `Model.set`, but a number for a label is read as if it stood in that line,
    so that SS3's codes, such as −999, keep their meaning.
    """
    messages, left = Messages(), dict(changes or {})
    model = translate(Path(folder), None if par is None else Path(par), messages, left)
    messages.warn()
    return check(model.set(left)) if left else model


def input_files(folder: str | PathLike[str]) -> list[Path]:
    """The files in the folder that are, or with other settings would be, the model's input."""
    starter = read_starter(Path(folder))
    names = ("starter.ss", "forecast.ss", "wtatage.ss", *_PAR_NAMES)
    files = [starter.data_file, starter.control_file, *(find(Path(folder), name) for name in names)]
    return [file for file in files if file.is_file()]


def translate(
    folder: Path,
    par: Path | None,
    messages: Messages,
    changes: dict[str, Any],
    starter: Starter | None = None,
) -> Model:
    """The changes that are made to lines are taken out of `changes`.

    A `starter` stands in for the folder's own.
    """
    starter, asked = starter or read_starter(folder), dict(changes)
    try:
        par = par or _starting_par(folder, starter, messages)
        model, lines = _translate(folder, starter, par, messages, changes)
    except InputError as error:
        if starter.version_324:  # SS3 too tries such files as 3.30 first
            raise starter.places["end"].error(_CONVERT) from error
        InputError.raise_all([*messages.refusals, error] if messages.refusals else [])
        raise
    InputError.raise_all(messages.refusals)
    if model.ss3_labels is not None:
        model.ss3_labels.attrs[SOURCE] = Source(
            folder=folder.absolute(),
            par=par and par.absolute(),
            changes={name: x for name, x in asked.items() if name not in changes},
            labels=frozenset(map(str, lines)),
            coded=frozenset(str(line) for line in lines if line.is_code or line.shares),
        )
    return model


def _starting_par(folder: Path, starter: Starter, messages: Messages) -> Path | None:
    if starter.jitter > 0:
        text = "the request for jitter is not followed; `sca jitter` refits from other starts"
        messages.note(text, starter.places["jitter"])
    if not starter.reads_par:
        return None
    for file in (find(folder, name) for name in _PAR_NAMES):
        if file.is_file():
            messages.use("starter", "par", starter.places["reads_par"])
            return file
    text = "there is no ss3.par or ss.par, so the starting values are the control file's"
    messages.note(text, starter.places["reads_par"])
    return None


def _translate(
    folder: Path, starter: Starter, par: Path | None, messages: Messages, changes: dict[str, Any]
) -> tuple[Model, list[ParmLine]]:
    tokens = Tokens(starter.data_file, messages.note)
    dims = read_dimensions(tokens, starter, messages)
    data = read_data(tokens, dims, messages)
    catches = read_catches(data.catch, dims, messages)
    observations = TimedData(data, dims, messages)
    tokens = Tokens(find(folder, "forecast.ss"), messages.note)
    plan = read_forecast(tokens, starter, dims, messages)
    control = Control(
        tokens=Tokens(starter.control_file, messages.note),
        starter=starter,
        dims=dims,
        data=data,
        observations=observations,
        messages=messages,
        par=Par(par) if par else None,
        end=dims.last_year + plan.years,
        last_phase=starter.last_phase,
        changes=changes,
    )
    stock = read_mortality_growth(control)
    if data.lacks_bins and not stock.structure.empirical_weights:
        raise data.lacks_bins.error("the population needs at least two length bins")
    recruitment = RecruitmentReader(control, plan.runs)
    recruitment.read(plan.lists_errors)
    fishing = FishingReader(control, catches)
    fishing_method = fishing.read()
    indices = read_catchability(control)
    selectivities = read_selectivities(control)
    tag_lines = read_tag_lines(control)
    _take_deviations(control, selectivities)
    _lead_with_depletion(control, indices, recruitment)
    parts = [stock.fleets, fishing.fleet_fields()]
    weighting = read_weighting(control, _final_phase(control, recruitment, selectivities))
    fleets = _fleets(control, parts, indices, selectivities, weighting, stock.changing_weights)
    weights = weighting.overall()
    if not recruitment.has_likelihood or weights.get("recruitment") == 0:
        weights["initial_regime"] = 0.0  # SS3 works it out along with the deviations' penalty
    if not 0 <= starter.summary_age <= dims.max_age:
        raise starter.places["summary_age"].error("the summary age is not an age of the model")
    changes_sex = stock.model["sex_change"] is not None
    model = Model(
        name=folder.resolve().name,
        years=(dims.first_year, dims.last_year),
        seasons=dims.seasons,
        subseasons=dims.subseasons,
        spawning_month=dims.spawning_month,
        max_age=dims.max_age,
        length_bins=tuple(data.population_bins.tolist()),
        areas=tuple(filter(None, dims.areas)),
        count_females_only=dims.counts_females_only,
        recruitment=recruitment.build(**stock.recruitment),
        fleets=fleets,
        fishing=fishing_method,
        data=_data(folder, control, stock, catches, fleets, weighting, fishing.method != 1),
        tagging=data.tags
        and tagging(control, data.tags, tag_lines, weighting.by_release(), changes_sex),
        likelihood=Likelihood(
            weights=weights,
            log_sd_terms=weighting.log_sd_terms,
            priors_on_fixed=starter.all_priors,
        ),
        summary_age=starter.summary_age,
        **stock.model,
    )
    for text, place in observation_faults(model, data.index_setup.place()):
        messages.note(text, place)
    return _finish(control, recruitment.in_forecast(plan.apply(model, messages))), control.lines


def _take_deviations(control: Control, selectivities: Selectivities) -> None:
    """They come last in a .par file."""
    if control.par is None:
        return
    for vectors in [[v] for _, v in control.vectors] + [s.vectors for s in selectivities.surfaces]:
        values = control.par.take("parm_dev", len(vectors) * len(vectors[0].values))
        for i, vector in enumerate(vectors):
            vector.values = values[i :: len(vectors)]
    control.par.finish()


def _lead_with_depletion(
    control: Control, indices: dict[int, Index], recruitment: RecruitmentReader
) -> None:
    """A depletion index can ask for a first phase that has only R0, and for no other phase."""
    modes = [index.link_info for index in indices.values() if index.units == 34]
    if modes and modes[-1] < 2:
        control.phase_shift = 1
        recruitment.log_r0.phase = -1 if recruitment.log_r0.is_set else 0
        control.last_phase = min(control.last_phase, 1) if modes[-1] == 1 else control.last_phase


def _final_phase(
    control: Control, recruitment: RecruitmentReader, selectivities: Selectivities
) -> int:
    phases = [line.phase for line in control.lines] + recruitment.phases()
    phases += [vector.phase for _, vector in control.vectors]
    phases += [surface.vectors[0].phase for surface in selectivities.surfaces]
    reached = [
        phase + control.phase_shift for phase in phases if phase and control.estimated(phase)
    ]
    return max(reached, default=1) + recruitment.adds_a_phase


def _fleets(
    control: Control,
    parts: list[list[dict[str, Any]]],
    indices: dict[int, Index],
    selectivities: Selectivities,
    weighting: DataWeighting,
    changing_weights: bool,
) -> dict[str, Fleet]:
    parts = [*parts, fleet_selectivity(control, selectivities, changing_weights)]
    added_sd = weighting.adjustments.tolist()
    discards = discard_models(control, added_sd[2])
    fleets = {}
    for i, fleet in enumerate(control.dims.fleets):
        fields = {name: value for part in parts for name, value in part[i].items()}
        retains = fields["retention"] is not None
        fields |= weighting.fleet_fields(fleet.number, selectivities.dirichlet, retains)
        if fleet.number in discards:
            fields["discards"] = discards[fleet.number]
        fleets[fleet.name] = Fleet(
            role=fleet.role,
            area=fleet.area,
            unit="thousands" if fleet.in_numbers else "tonnes",
            index=index_model(control, indices, fleet, added_sd[1][i]),
            **fields,
        )
    return fleets


def _lands(fleet: Fleet) -> bool:
    return fleet.role != "bycatch" and not isinstance(fleet.retention, AllDiscarded)


def _data(
    folder: Path,
    control: Control,
    stock: MortalityGrowth,
    catches: Catches,
    fleets: dict[str, Fleet],
    weighting: DataWeighting,
    fits_catch: bool,
) -> Data:
    data, dims, structure = control.data, control.dims, stock.structure
    if len(data.patterns.lines) and data.patterns.values.shape[1] - 5 != structure.pattern_count:
        raise data.patterns.place().error("these are not the control file's growth patterns")
    retains = np.array([fleet.retention is not None for fleet in fleets.values()])
    floats = np.array([fleet.index.floating is not None for fleet in fleets.values()])
    fished = (catches.amount[1:] > 0) | [fleet.role == "predator" for fleet in dims.fleets]
    lands = np.array([_lands(fleet) for fleet in fleets.values()])
    tables = control.observations.tables(weighting.adjustments, retains, lands, floats, fished)
    if structure.empirical_weights:
        caught = catches.amount[1:] > 0
        needed = caught & [fleet.unit == "tonnes" for fleet in fleets.values()]
        index = control.observations.index
        index = index.where(index.fitted & (index.year <= dims.last_year))
        index = index.where(data.index_setup.whole(1)[index.fleet] == 1)
        needed[index.year - dims.first_year, index.season, index.fleet] = True
        groups = structure.pattern_count, len(structure.timings)
        counts_males = stock.model["sex_change"] is not None
        tables["weight_at_age"] = read_weights(
            find(folder, "wtatage.ss"), control, groups, Uses(needed, caught, counts_males)
        )
    every: dict[str, Any] = tables | catches.tables(dims, fits_catch)
    return Data(
        **every,
        covariates=covariates(data, dims, control.end, control.messages),
        **bin_fields(data, stock.model["biology"], control.messages),
        ageing_errors=stock.ageing_errors,
    )


def _finish(control: Control, model: Model) -> Model:
    starter, messages = control.starter, control.messages
    for name, used in (("all priors", starter.all_priors), ("soft bounds", starter.soft_bounds)):
        if used:
            messages.use("starter", name, starter.places[name.replace(" ", "_")])
    placing = Placing(control.estimated, starter.all_priors)
    for line in control.lines:
        control.check(line)
    model, idle = placing.place(model, control.lines)
    for line in idle:
        messages.note("a parameter that nothing depends on is not estimated", line.place)

    def locate(path: str, cause: str) -> InputError:
        advice = path.startswith(("benchmarks", "forecast", "summary_f"))
        file = starter.data_file if path.startswith("data") else starter.control_file
        return (placing.locate(path) or FilePlace(file.parent if advice else file)).error(cause)

    return model if messages.refusals else check(model, locate)
