"""Keeps one process alive for each tool, since starting one costs far more than checking a small model.

A question is one line with tabs between the engine, the solver, the model's path, the constants and the parameters.
The reply is the next line that starts with `@`. It holds `ERROR` and a reason, or else the results with tabs between
them, each a list of values with commas between them. A property that the tool refuses alone has the reason there.
"""

import os
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).parent
OUT_OF_TIME = "out of time"


@dataclass(frozen=True)
class Question:
    engine: str
    solver: str
    # The properties are in the model if it is JANI, and otherwise in the `.props` file beside it.
    model: Path
    constants: dict[str, str]
    # These constants stay open, and the resulting function is evaluated at their values.
    parameters: list[str]

    def line(self) -> str:
        fixed = [f"{name}={value}" for name, value in self.constants.items() if name not in self.parameters]
        parameters = [f"{name}={self.constants[name]}" for name in self.parameters]
        return "\t".join([self.engine, self.solver, str(self.model), ",".join(fixed), ",".join(parameters)])


@dataclass(frozen=True)
class Reply:
    values: list[list[str]] = field(default_factory=list)
    error: str = ""

    @property
    def is_timeout(self) -> bool:
        return self.error == OUT_OF_TIME


class Server:
    """Starts its command on the first question, and again after it has crashed or taken more than `seconds`."""

    def __init__(self, command: list[str], environment: dict[str, str], seconds: int) -> None:
        self.command, self.environment, self.seconds = command, environment, seconds
        self.process: subprocess.Popen[str] | None = None

    def next_reply(self) -> str | None:
        assert self.process and self.process.stdout
        return next((line[1:].strip() for line in self.process.stdout if line.startswith("@")), None)

    def start(self) -> subprocess.Popen[str]:
        self.process = subprocess.Popen(
            self.command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            env=os.environ | self.environment,
        )
        if self.next_reply() != "ready":
            sys.exit(f"This command does not start: {' '.join(self.command)}")
        return self.process

    def stop(self) -> None:
        if self.process:
            assert self.process.stdin
            self.process.stdin.close()
            self.process.wait()
            self.process = None

    def ask(self, question: Question) -> Reply:
        process = self.process or self.start()
        print(question.line(), file=process.stdin, flush=True)
        timer = threading.Timer(self.seconds, process.kill)
        timer.start()
        reply = self.next_reply()
        timer.cancel()
        if reply is None:
            was_killed = process.wait() == -signal.SIGKILL
            self.stop()
            return Reply(error=OUT_OF_TIME if was_killed else "the tool crashed")
        if reply.startswith("ERROR"):
            return Reply(error=reply.removeprefix("ERROR").strip()[:200] or "an error without a message")
        return Reply([[value.strip() for value in result.strip("[]").split(",")] for result in reply.split("\t")])


def python_server(tool: str, seconds: int) -> Server:
    # The worker ends a slow check itself, and so spares the next one the time to import the tool.
    return Server([sys.executable, str(HERE / "worker.py"), tool, str(seconds)], {}, seconds + 10)


def prism_server(seconds: int) -> Server:
    home = os.environ.get("PRISM_DIR") or sys.exit("PRISM_DIR must name the folder with PRISM's classes/ and lib/")
    flags = ["-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Xss16m", f"-Djava.library.path={home}/lib"]
    command = ["java", *flags, "-cp", f"{home}/classes:{home}/lib/*", str(HERE / "PrismServer.java")]
    return Server(command, {"LD_LIBRARY_PATH": f"{home}/lib"}, seconds)
