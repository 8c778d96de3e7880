"""Ctrl-C on Windows, by simulation: there it is noticed only once a wait on a thread has ended."""

import _thread
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest

from sca._runtime import preloading
from sca._runtime.programs import Program
from sca._runtime.threads import in_background, result_of, thread_map
from sca.inference.batch import backends
from sca.inference.batch.runs import Run
from sca.inference.batch.work import Job


def on_threads(stuck):
    thread_map(lambda _: stuck(), range(9), workers=2)


def in_the_background(stuck):
    result_of(in_background(stuck))


def in_a_batch(stuck):
    with backends.open_backend("threads", 2) as do:
        list(do([Job(Run("", stuck))] * 9, 9))


def for_another_threads_compile(stuck):
    tracing = threading.Event()

    def function(_, x):
        tracing.set()
        stuck()
        return x

    program = Program(function, None)
    program.start_compiling(np.ones(1))
    tracing.wait()
    program.compile(np.ones(1))


def for_a_program_that_is_loading(stuck):
    preloading._guessed["key"] = loading = Future()
    loading.set_running_or_notify_cancel()
    in_background(lambda: (stuck(), loading.set_result(None)))
    preloading.load("key")


@pytest.mark.parametrize(
    "waiting",
    [
        on_threads,
        in_the_background,
        in_a_batch,
        for_another_threads_compile,
        for_a_program_that_is_loading,
    ],
)
def test_ctrl_c_stops_a_wait(waiting):
    over, calls = threading.Event(), []

    def stuck():
        calls.append(None)
        if len(calls) == 1:
            time.sleep(0.3)
            _thread.interrupt_main()  # as on Windows, this wakes no thread that is waiting
        calls.append("finished" if over.wait(20) else "waited for")

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            waiting(stuck)
        assert calls in ([None], [None, None])
    finally:
        over.set()
        signal.signal(signal.SIGINT, handler)


def test_a_command_does_not_wait_for_its_threads_after_ctrl_c():
    script = """
import time, sca.cli, sca.cli.stock
from sca._runtime.threads import in_background

def example():
    in_background(time.sleep, 600)
    raise KeyboardInterrupt

sca.cli.stock.example = example
sca.cli.main()
"""
    command = [sys.executable, "-c", script, "example"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, timeout=60)
    assert (run.returncode, run.stderr) == (130, b"")
