"""starter.ss, and finding the files that it names."""

from dataclasses import dataclass
from pathlib import Path

from sca.formats.ss3.tokens import FilePlace, Tokens


@dataclass(frozen=True, kw_only=True)
class Starter:
    """The settings, as the file has them. `places` says where each field was read."""

    data_file: Path
    control_file: Path
    reads_par: bool
    all_priors: bool
    soft_bounds: bool
    last_phase: int
    jitter: float
    retrospective: int  # years relative to the last: zero or negative
    summary_age: int
    depletion_basis: float
    depletion_level: float
    spr_reporting: int
    f_reporting: int
    f_ages: tuple[int, int] | None
    f_basis: float
    updates_stock_recruit: bool  # benchmarks follow time-varying biology (from 3.30.24)
    version_324: bool
    places: dict[str, FilePlace]


def find(folder: Path, name: str) -> Path:
    """A file by name, in whatever letter case it has: most models were last run on Windows."""
    path = folder / name.replace("\\", "/")
    try:
        if not path.exists():
            alike = [p for p in path.parent.iterdir() if p.name.lower() == path.name.lower()]
            return min(alike, default=path)
    except (OSError, ValueError):
        pass  # reading it gives the message
    return path


def read_starter(folder: Path) -> Starter:
    tokens = Tokens(find(folder, "starter.ss"))
    places = {}

    def take(name: str, what: str) -> float:
        number = tokens.number(what)
        if abs(number) > 2**31:
            raise tokens.error(f"{what} is {number:g}, which is too large")
        places[name] = tokens.place
        return number

    def file(name: str, what: str) -> Path:
        path = find(folder, tokens.word(what))
        places[name] = tokens.place
        return path

    data_file = file("data_file", "the data file's name")
    control_file = file("control_file", "the control file's name")
    reads_par = take("reads_par", "the source of starting values") >= 1
    tokens.number("the display detail")
    if tokens.integer("the report detail") == 3:
        while tokens.number("the list of reports") != -999:
            pass
    tokens.numbers(3, "the output switches")
    all_priors = take("all_priors", "the switch for priors on fixed parameters") >= 1
    soft_bounds = take("soft_bounds", "the switch for soft bounds") >= 1
    tokens.number("the number of data files to write")
    last_phase = int(take("last_phase", "the last phase"))
    tokens.numbers(2, "the MCMC burn-in and thinning")
    jitter = take("jitter", "the jitter fraction")
    tokens.numbers(2, "the years for standard errors")
    extra_years = tokens.integer("the number of extra years for standard errors")
    tokens.numbers(max(extra_years, 0), "the extra years for standard errors")
    tokens.number("the convergence criterion")
    retrospective = int(take("retrospective", "the retrospective year"))
    summary_age = int(take("summary_age", "the summary age"))
    depletion_basis = take("depletion_basis", "the depletion basis")
    depletion_level = take("depletion_level", "the depletion fraction")
    spr_reporting = int(take("spr_reporting", "the SPR reporting basis"))
    f_reporting = int(take("f_reporting", "the F reporting units"))
    f_ages = None
    if f_reporting in (4, 5):
        f_ages = int(take("f_ages", "the ages for F")), int(take("f_ages", "the ages for F"))
    f_basis = take("f_basis", "the F reporting basis")
    # Each later version put one more line before the closing 3.30.
    late: list[float] = []
    while (number := tokens.number("the closing 3.30")) != 3.30 and (late or number != 999):
        late.append(number)
        if len(late) > 4:
            raise tokens.error(f"{number:g} stands where the closing 3.30 should")
    places["end"] = tokens.place
    return Starter(
        data_file=data_file,
        control_file=control_file,
        reads_par=reads_par and number != 999,  # SS3 then takes the file for one of 3.24
        all_priors=all_priors,
        soft_bounds=soft_bounds,
        last_phase=last_phase,
        jitter=jitter,
        retrospective=retrospective,
        summary_age=summary_age,
        depletion_basis=depletion_basis,
        depletion_level=depletion_level,
        spr_reporting=spr_reporting,
        f_reporting=f_reporting,
        f_ages=f_ages,
        f_basis=f_basis,
        updates_stock_recruit=len(late) == 4 and late[3] != 0,
        version_324=number == 999,
        places=places,
    )
