"""Timing whole processes: `sca`, and a Stock Synthesis executable beside it."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

SHARED_MODELS = Path(__file__).resolve().parents[2] / "shared" / "ss3" / "models"

# Where these stand among the values of a starter file.
_DATA, _CONTROL, _USE_PAR, _JITTER = 0, 1, 2, 14


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float
    status: int
    stopped: bool  # at the time limit, so that `seconds` is a lower bound
    output: str


def run(
    command: Sequence[str | Path],
    folder: Path | None = None,
    env: Mapping[str, str] | None = None,
    limit: float = 1800,
) -> Run:
    """Run a process to its end, or to the limit in seconds."""
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
        timer = threading.Timer(limit, process.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        finally:
            timer.cancel()
            process.kill()  # does nothing unless we were interrupted
        seconds = time.perf_counter() - start
        log.seek(0)
        output = log.read().decode(errors="replace")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    cpu = usage.ru_utime + usage.ru_stime
    return Run(seconds, cpu, peak, process.returncode, seconds >= limit, output)


def succeeded(result: Run) -> Run:
    """The same run. If it failed, the benchmark ends with what it printed."""
    if result.status:
        sys.exit(f"A run failed:\n{result.output[-2000:]}")
    return result


def run_sca(arguments: Sequence[str | Path], cache: Path, limit: float = 1800) -> Run:
    """Run the `sca` of this Python with its compile cache in a folder, empty for a first run."""
    command = [sys.executable, "-m", "sca", *arguments]
    return run(command, env={"XDG_CACHE_HOME": str(cache)}, limit=limit)


def run_ss3(executable: Path, model: Path, flags: Sequence[str] = (), limit: float = 1800) -> Run:
    """Run SS3 on a scratch copy of a model. Its output gains its estimates and warnings."""
    with scratch_copy(model) as folder:
        result = run([executable.resolve(), "-nox", *flags], folder, limit=limit)
        written = [folder / name for name in ("ss3.par", "warning.sso")]
        notes = "".join(path.read_text(errors="replace") for path in written if path.exists())
        # SS3 can give up on its input and still exit with status 0.
        failed = not (result.stopped or (folder / "ss_summary.sso").exists())
        return result._replace(status=result.status or int(failed), output=result.output + notes)


def ss3_evaluations(result: Run) -> int:
    """How often SS3 computed its objective and gradient in a run."""
    return int(re.findall(r"Iterations:\s+(\d+)", result.output)[-1])


@contextmanager
def scratch_copy(
    model: Path, par: Path | None = None, from_control: bool = False
) -> Iterator[Path]:
    """A copy that SS3 can run and write to.

    It starts from `par`, or with `from_control` from the control file, or else where `sca` does.
    """
    with tempfile.TemporaryDirectory(prefix="ss3-") as scratch:
        folder = Path(scratch)
        for path in filter(Path.is_file, model.iterdir()):
            shutil.copyfile(path, folder / path.name.lower())
        for name in ("starter.ss", "forecast.ss", "wtatage.ss"):
            if not (folder / name).exists() and (folder / f"{name}_new").exists():
                shutil.copyfile(folder / f"{name}_new", folder / name)
        lines = (folder / "starter.ss").read_text(errors="replace").splitlines()
        values = [text for line in lines if (text := line.partition("#")[0].strip())]
        for place in (_DATA, _CONTROL):  # SS3 writes over files named *.ss_new
            name = values[place].split()[0].lower()
            values[place] = (folder / name).rename(folder / f"input_{place}.ss").name
        if par:
            shutil.copyfile(par, folder / "ss3.par")
            values[_USE_PAR] = "1"
        elif from_control or not any((folder / name).exists() for name in ("ss.par", "ss3.par")):
            values[_USE_PAR] = "0"
        values[_JITTER] = "0"
        (folder / "starter.ss").write_text("\n".join(values) + "\n")
        yield folder
