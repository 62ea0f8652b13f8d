"""The command of the wheel, threads and Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import pleat

COMMAND = str(Path(sys.executable).with_name("pleat"))
# This sweep would take days.
ENDLESS = {"N": range(1000, 101_000), "RETRIES": range(100, 200), "loss": 0.1}


@pytest.fixture(autouse=True)
def listening():
    """A job that a shell puts in the background starts with SIGINT ignored, and so would its children."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def test_the_command_has_its_exit_statuses():
    def run(*arguments):
        return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False)

    assert run("--version").stdout == f"pleat {pleat.__version__}\n"
    assert run("reduce", "examples/upload.prism").stdout.startswith(
        str(pleat.reduce(pleat.load("examples/upload.prism")).model)
    )
    assert [run("reduce", "missing.prism").returncode, run("reduce", "--no-such-flag").returncode] == [1, 2]


def test_ctrl_c_ends_the_command():
    points = "N=1:100000,RETRIES=1:100,loss=0.1"
    with subprocess.Popen(
        [COMMAND, "sweep", "examples/upload.prism", "--const", points], stdout=subprocess.PIPE
    ) as run:
        assert run.stdout.readline().startswith(b"N,RETRIES")
        run.send_signal(signal.SIGINT)
        run.stdout.read()
        assert run.wait() == -signal.SIGINT


@pytest.fixture
def interrupt():
    """Sends SIGINT from another Python thread once the process has worked a little. That thread needs the lock."""

    def send(start):
        while time.process_time() < start + 0.5:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    return lambda: threading.Thread(target=send, args=[time.process_time()], daemon=True).start()


def wait_until_idle():
    """Returns once the process computes nothing. If cancelled work went on, it never would."""
    before = -1.0
    while time.process_time() - before > 0.01:
        before = time.process_time()
        time.sleep(0.2)


@pytest.mark.parametrize(
    "work",
    [
        lambda model: pleat.check(model, {"N": 10**9, "RETRIES": 100, "loss": 0.1}, strategy="none"),
        lambda model: pleat.sweep(model, ENDLESS),
        lambda model: pleat.solve(model, {"N": 3000, "RETRIES": 100}),
    ],
)
def test_ctrl_c_stops_long_work_and_the_module_goes_on(upload, interrupt, work):
    interrupt()
    with pytest.raises(KeyboardInterrupt):
        work(upload)
    wait_until_idle()
    assert pleat.check(upload, {"N": 1, "RETRIES": 0, "loss": 0.5})["failure"] == 0.75


def test_a_session_outlives_ctrl_c(upload, interrupt):
    session = pleat.Session(upload.instantiate({"N": 10**9, "RETRIES": 100}))
    interrupt()
    with pytest.raises(KeyboardInterrupt):
        session.take("quotient")
    assert session.steps == []
    session.take("unfold c")
    assert len(session.locations) > 1
