"""The second part of forecast.ss, and the whole file as settings for the model."""

from dataclasses import dataclass, replace
from typing import Any

from sca.formats.ss3.benchmarks import (
    read_benchmarks,
    read_years,
    summary_f,
    target_f,
    year_of,
)
from sca.formats.ss3.dimensions import Dimensions, FleetLine, opens_a_season
from sca.formats.ss3.faults.advice import advice_faults
from sca.formats.ss3.faults.years import changing
from sca.formats.ss3.messages import Messages
from sca.formats.ss3.starter import Starter
from sca.formats.ss3.tokens import END_OF_LIST, FilePlace, Tokens
from sca.model.advice import (
    MAX_FORECAST_YEARS,
    Benchmarks,
    ControlRule,
    FleetPlan,
    Forecast,
    ImplementationError,
    SummaryF,
    Years,
)
from sca.model.recruitment import BevertonHoltAlphaBeta, FutureRecruitment
from sca.model.stock import Model

_AVERAGED = {
    1: "mortality_years",
    4: "recruit_share_years",
    5: "movement_years",
    10: "selectivity_years",
    11: "relative_f_years",
    12: "recruitment_years",
}
_ANCHORS: dict[int, Any] = {1: "ssb0", 2: "ssb_unfished", 3: "ssb_msy"}
_LIMITS_IN = {2: "dead_tonnes", 3: "retained_tonnes", 5: "dead_thousands", 6: "retained_thousands"}
_SET = {2: "dead_catch", 3: "catch", 99: "f"}


@dataclass(frozen=True)
class ForecastFile:
    summary_f: SummaryF
    benchmarks: Benchmarks
    forecast: Forecast
    future: FutureRecruitment
    runs: bool  # true for a forecast of no years too, which keeps the late deviations
    lists_errors: bool  # a .par file has implementation errors, used or not
    curve_years: (
        FilePlace | None
    )  # where the benchmarks name years for the curve other than the last
    passes: int  # that SS3 makes through the forecast
    place: FilePlace

    @property
    def years(self) -> int:
        return self.forecast.years

    def apply(self, model: Model, messages: Messages) -> Model:
        """The model with these settings. Implementation errors that it has already are kept."""
        future = replace(self.future, first_year=model.recruitment.future.first_year)
        error = model.forecast.implementation_error or self.forecast.implementation_error
        benchmarks, r = self.benchmarks, model.recruitment
        curve_changes = any(getattr(x, "varies", False) for x in vars(r.curve).values())
        if curve_changes and self.curve_years:
            text = (
                "as in SS3 3.30.25, reference points use the last year's stock-recruit curve and "
                "not these years'; to use them, set benchmarks.stock_recruit_years"
            )
            messages.note(text, self.curve_years)
        changes = curve_changes or changing(model.biology) or model.data.weight_at_age is not None
        if changes and benchmarks.curve_follows_biology and type(r.curve) is BevertonHoltAlphaBeta:
            text = (
                "with the starter's older way for changing biology, SS3's unfished spawning output "
                "for reference points is off stock-recruit curve 10; sca's is on it"
            )
            messages.note(text, self.place)
        if curve_changes or bool(getattr(r.regime, "spans", None)):
            # SS3 then reads the curve against the benchmarks' biology, whatever the starter says.
            benchmarks = replace(benchmarks, curve_follows_biology=True)
        model = replace(
            model,
            summary_f=self.summary_f,
            benchmarks=benchmarks,
            forecast=replace(self.forecast, implementation_error=error),
            recruitment=replace(model.recruitment, future=future),
        )
        for text, place in advice_faults(model, self.passes, self.place):
            messages.note(text, place)
        return model


def read_forecast(
    tokens: Tokens, starter: Starter, dims: Dimensions, messages: Messages
) -> ForecastFile:
    benchmarks, with_f01, curve_years = read_benchmarks(tokens, starter, dims, messages)
    basis = max(tokens.integer("the basis of the forecast"), -1)
    messages.use("forecast F", basis, place := tokens.place)
    reader = _Reader(tokens, dims, messages)
    if basis > 0:
        forecast, future = reader.read(basis, with_f01)
    else:  # SS3 reads no further
        forecast, future = Forecast(years=1 + basis), FutureRecruitment()
    reported = summary_f(starter, dims, messages, with_f01)
    left_out = any(not fleet.in_yield for fleet in benchmarks.fleets.values())
    if of_yield := left_out and reported.measure in ("biomass_rate", "number_rate"):
        messages.use("forecast", "rate of yield", starter.places["f_reporting"])
        text = "as in SS3, the forecast's exploitation rate omits bycatch that is not in the yield"
        messages.note(text, starter.places["f_reporting"])
    forecast = replace(
        forecast, rate_at_earlier_weights=reported.measure == "biomass_rate", rate_of_yield=of_yield
    )
    runs, passes = basis >= 0, reader.loops * (basis >= 0)
    return ForecastFile(
        reported,
        benchmarks,
        forecast,
        future,
        runs,
        reader.lists_errors,
        curve_years,
        passes,
        place,
    )


class _Reader:
    """The settings, gathered in the order of the file."""

    def __init__(self, tokens: Tokens, dims: Dimensions, messages: Messages) -> None:
        self.tokens, self.dims, self.messages = tokens, dims, messages
        self.settings: dict[str, Any] = {}
        self.fleets: dict[str, dict[str, Any]] = {}
        self.lists_errors, self.loops = False, 2

    def read(self, basis: int, with_f01: bool) -> tuple[Forecast, FutureRecruitment]:
        tokens, settings = self.tokens, self.settings
        count = tokens.integer("the number of forecast years", 0, MAX_FORECAST_YEARS)
        if not count:
            self.messages.note(
                "SS3 stops on a forecast of no years; here there is none", tokens.place
            )
        self.years = range(self.dims.last_year + 1, self.dims.last_year + 1 + count)
        level = tokens.number("the forecast's F")
        if basis == 5 and level < 0:
            raise tokens.error(f"the forecast's F is {level:g}, and cannot be negative")
        f = {4: "recent", 5: level}.get(basis) if basis > 3 else target_f(basis, with_f01)
        self._averaged_years()
        self._control_rule()
        self.loops = loops = tokens.integer("the number of forecast loops", 1, 3)
        loops_place = tokens.place
        self.messages.use("forecast loops", loops, loops_place)
        self._future_deviations(loops)
        future = self._recruitment()
        self._anchor()
        settings["limits_from"] = tokens.integer("the first year of caps and allocations")
        self._implementation_error(loops)
        if tokens.number("the switch for the rebuilding program"):
            self.messages.note("no file is written for the rebuilding program", tokens.place)
        tokens.numbers(2, "the years for the rebuilding program")
        self._relative_f(basis)
        self._caps()
        self._allocations()
        self._set_catches()
        if (end := tokens.number("the closing 999")) != 999:
            raise tokens.error(f"{end:g} stands where the closing 999 should")
        if loops == 1:
            self._keep_only_f(loops_place)
        fleets = {name: FleetPlan(**plan) for name, plan in self.fleets.items() if plan}
        return Forecast(years=count, f=f, f_is="fleet_sum", fleets=fleets, **settings), future  # type: ignore[arg-type]

    def _plan(self, fleet: FleetLine) -> dict[str, Any]:
        return self.fleets.setdefault(fleet.name, {})

    def _fishing_fleet(self, number: float, place: FilePlace) -> FleetLine:
        fleet = self.dims.fleet(number, place)
        if not fleet.fishes:
            raise place.error(f"fleet {fleet.number} is a {fleet.role}, and takes no catch")
        return fleet

    def _season(self, number: float, place: FilePlace) -> int:
        if not 1 <= int(number) <= len(self.dims.seasons):
            raise place.error(f"there is no season {number:g}")
        return int(number)

    def _averaged_years(self) -> None:
        tokens, dims = self.tokens, self.dims
        ranges: dict[int, Years] = {}
        if tokens.peek() != -12345:
            for factor, what in ((10, "selectivity"), (11, "relative F"), (12, "recruitment")):
                ranges[factor] = read_years(tokens, dims, f"the forecast's {what}")
            if tokens.number("the switch for the forecast's selectivity"):
                del ranges[10]
        else:
            tokens.number("the mark of a list of years")
            while True:
                factor, method, first, last = tokens.numbers(4, "the forecast's years").tolist()
                if factor == END_OF_LIST or factor > 12:
                    break
                ranges.pop(int(factor), None)
                if method != 1 and factor < 11:
                    continue
                if int(factor) not in _AVERAGED:
                    self.messages.note(f"SS3 does not average factor {factor:g}", tokens.place)
                    continue
                self.messages.use("forecast averaging", int(factor), tokens.place)
                start = year_of(first, dims)
                end = dims.last_year if last == -999 else year_of(last, dims)
                ranges[int(factor)] = start, max(start, end)
        self.settings |= {_AVERAGED[factor]: years for factor, years in ranges.items()}

    def _control_rule(self) -> None:
        tokens = self.tokens
        policy = tokens.integer("the control rule")
        self.messages.use("control rule", policy, tokens.place)
        threshold = tokens.number("the control rule's inflection")
        cutoff = tokens.number("the control rule's cutoff")
        if 0 < threshold <= abs(cutoff):
            raise tokens.error("the control rule's inflection must be above its cutoff")
        if policy and not threshold:
            self.messages.note("a control rule with no inflection is left out", tokens.place)
        closure = tokens.number("the control rule's closure") if cutoff < 0 else 0.0
        if closure > 0:
            self.messages.use("control rule", "closure", tokens.place)
        buffer: float | dict[int, float] = tokens.number("the control rule's buffer")
        if buffer < 0:  # type: ignore[operator]
            rows = tokens.rows(2, "the list of buffers", any_negative=True)
            rows.require(rows.values[:, 1] >= 0, "the buffer is {}, and cannot be negative", 1)
            # SS3 starts from zero, and takes a year past the forecast as its last.
            last = self.years.stop - 1
            buffer = self._onward([(min(year, last), value) for year, value in rows.values], 0.0)
        if policy:
            rule = ControlRule(
                threshold=threshold,
                cutoff=abs(cutoff),
                closure=closure if closure > 0 else None,
                linear_in="catch" if policy in (1, 3) else "f",
                smooth=True,
            )
            self.settings |= {"rule": rule if threshold else None, "buffer": buffer}
            self.settings["buffer_on"] = "f" if policy < 3 else "catch"

    def _onward(self, rows: list[tuple[float, float]], before: float) -> dict[int, float]:
        """Each row holds from its year to the end, over whatever was listed before it."""
        values = {self.years.start: before}
        for year, value in rows:
            start = max(int(year), self.years.start)
            values = {y: v for y, v in values.items() if y < start} | {start: float(value)}
        return values

    def _future_deviations(self, loops: int) -> None:
        first = self.tokens.integer("the first loop with recruitment deviations")
        # SS3 heeds this setting only where spawning opens a season.
        heeded = opens_a_season(self.dims.spawning_month, self.dims.seasons)
        if heeded and first > min(loops, 2):
            self.settings["future_deviations"] = "ignored" if first > loops else "unforeseen"

    def _recruitment(self) -> FutureRecruitment:
        option = max(self.tokens.integer("the forecast's recruitment"), 0)
        self.messages.use("forecast recruitment", option, self.tokens.place)
        multiplier = self.tokens.number("the multiplier of the forecast's recruitment")
        years = self.settings.pop("recruitment_years", (self.dims.last_year,) * 2)
        if option in (0, 3):
            multiplier = 1.0
        elif multiplier < 0:
            raise self.tokens.error("the multiplier of the forecast's recruitment is negative")
        if option > 2:
            return FutureRecruitment(basis="mean", multiplier=multiplier, years=years)
        return FutureRecruitment(
            basis="unfished" if option == 2 else "curve", multiplier=multiplier
        )

    def _anchor(self) -> None:
        anchor = self.tokens.integer("the control rule's anchor")
        if rule := self.settings.get("rule"):
            if rule.threshold < 0:  # the older way to ask for the biomass at MSY
                rule, anchor = replace(rule, threshold=1.0), 3
            anchor = anchor if anchor > 0 else 2
            self.messages.use("control rule anchor", anchor, self.tokens.place)
            self.settings["rule"] = replace(rule, relative_to=_ANCHORS[anchor])

    def _implementation_error(self, loops: int) -> None:
        sd = self.tokens.number("the implementation error")
        self.lists_errors = sd > 0
        if sd > 0 and loops < 3:
            text = "with fewer than three forecast loops, SS3 applies no implementation error"
            self.messages.note(text, self.tokens.place)
        elif sd > 0 and self.years:
            self.messages.use("forecast", "implementation error", self.tokens.place)
            self.settings["implementation_error"] = ImplementationError(
                first_year=self.years[0], last_year=self.years[-1], sd=sd
            )

    def _relative_f(self, basis: int) -> None:
        tokens = self.tokens
        listed = tokens.integer("the basis of the forecast's relative F", 1, 2) == 2
        if listed and basis == 4:
            raise tokens.error("a forecast at recent F cannot also list its relative F")
        if not listed and "relative_f_years" not in self.settings:
            raise tokens.error("relative F is to be a mean, but the list of years has no factor 11")
        measure = tokens.integer("the basis of caps and allocations")
        self.messages.use("basis of caps and allocations", measure, tokens.place)
        self.settings["limits_in"] = _LIMITS_IN.get(measure, "dead_tonnes")
        if not listed:
            return
        self.messages.use("forecast", "relative F", tokens.place)
        rows = tokens.rows(3, "the list of relative F")
        rows.require(rows.values[:, 2] >= 0, "the relative F is {}, and cannot be negative", 2)
        for (season, number, share), place in rows.each():
            plan = self._plan(self._fishing_fleet(number, place))
            shares = list(plan.get("relative_f", (0.0,) * len(self.dims.seasons)))
            shares[self._season(season, place) - 1] = share
            plan["relative_f"] = tuple(shares)
        if not rows.values[:, 2].sum() > 0:
            raise tokens.error("the list of relative F has no positive value")

    def _caps(self) -> None:
        for (number, cap), place in self.tokens.rows(2, "the caps by fleet").each():
            plan = self._plan(self._fishing_fleet(number, place))
            plan.pop("max_catch", None)
            if cap > 0:  # to SS3, zero is no cap
                self.messages.use("forecast", "fleet cap", place)
                plan["max_catch"] = cap
        caps = {}
        for (number, cap), place in self.tokens.rows(2, "the caps by area").each():
            if cap > 0:
                self.messages.use("forecast", "area cap", place)
                caps[self.dims.area(number, place) or "all"] = cap
        self.settings["max_area_catch"] = caps

    def _allocations(self) -> None:
        groups = {}
        for (number, group), place in self.tokens.rows(2, "the allocation groups").each():
            fleet = self.dims.fleet(number, place)
            if fleet.role != "fishery":
                raise place.error(f"fleet {fleet.number} is a {fleet.role}, and has no allocation")
            if group > len(self.dims.fleets):
                raise place.error(f"allocation group {group:g} is past the number of fleets")
            groups[fleet] = int(group)
        count = max(groups.values(), default=0)
        if count <= 0:
            return
        self.messages.use("forecast", "allocation", self.tokens.place)
        rows = self.tokens.rows(count + 1, "the allocations")
        if not len(rows.values):
            raise self.tokens.error("there are allocation groups, but no allocations")
        rows.require(rows.values[:, 1:].min(axis=1) >= 0, "an allocation is negative")
        self.settings["shares"] = {
            f"group_{group}": self._onward([(row[0], row[group]) for row in rows.values], 0.0)
            for group in range(1, count + 1)
            if group in groups.values()
        }
        for fleet, group in groups.items():
            if group > 0:
                self._plan(fleet)["group"] = f"group_{group}"

    def _set_catches(self) -> None:
        basis = self.tokens.integer("the basis of the forecast's catches")
        basis_place = self.tokens.place
        for row, place in self.tokens.rows(
            5 if basis == -1 else 4, "the forecast's catches"
        ).each():
            year, amount = int(row[0]), row[3]
            if year not in self.years or not (fleet := self.dims.fleet(row[2], place)).fishes:
                text = "SS3 does not use catches outside the forecast's years and fisheries"
                self.messages.note(text, place)
                continue
            season, plan = self._season(row[1], place), self._plan(fleet)
            key = f"{year}_{season}" if len(self.dims.seasons) > 1 else str(year)
            for name in _SET.values():  # a later row stands in place of an earlier
                if plan.get(name, {}).pop(key, None) is not None and not plan[name]:
                    del plan[name]
            if amount <= -1:  # SS3's mark for no catch set
                continue
            if amount < 0:
                raise place.error(f"the forecast's catch is {amount:g}, and cannot be negative")
            code, where = (int(row[4]), place) if basis == -1 else (basis, basis_place)
            self.messages.use("basis of forecast catch", code, where)
            plan.setdefault(_SET[code], {})[key] = amount

    def _keep_only_f(self, place: FilePlace) -> None:
        unused = [self.settings.pop(k, None) for k in ("rule", "max_area_catch", "shares")]
        self.settings.pop("buffer", None)
        for plan in self.fleets.values():
            unused += [plan.pop(key) for key in list(plan) if key != "relative_f"]
        if any(unused):
            text = "with one forecast loop, SS3 uses no control rule, set catch, cap or allocation"
            self.messages.note(text, place)
