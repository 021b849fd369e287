"""Runs commands under allocators. Whatever is timed from outside goes through arenatop compare."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from catalogue import ARENATOP, Allocator, Bloat, Scenario, Workload


class BenchError(Exception):
    """A measurement could not be made."""


@dataclass(frozen=True)
class Timing:
    """Medians over the runs. The spread is a share of the time."""

    seconds: float
    spread: float
    peak_rss: int
    page_faults: int


Timings = dict[str, Timing]  # By allocator.


def say(text: str) -> None:
    print(f"bench: {text}", file=sys.stderr, flush=True)


def available_memory() -> int:
    fields = dict(line.split(":") for line in Path("/proc/meminfo").read_text().splitlines())
    return int(fields["MemAvailable"].split()[0]) * 1024


def default_environment(directory: Path) -> dict[str, str]:
    """Ours, without anything that would tune an allocator unseen."""
    tuning = ("PYARENA_", "MALLOC_", "MIMALLOC_", "TCMALLOC_", "GLIBC_TUNABLES", "LD_PRELOAD")
    environment = {
        name: value
        for name, value in os.environ.items()
        if name == "PYARENA_LIBRARY" or not name.startswith(tuning)
    }
    return environment | {
        "PYARENA_DIR": str(directory),
        "PYTHONMALLOC": "malloc",
        "PYTHONHASHSEED": "0",
    }


def run(command: Sequence[str], environment: dict[str, str]) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise BenchError(f"cannot run {command[0]}: {error.strerror}") from error


def output_of(command: Sequence[str], environment: dict[str, str]) -> str:
    done = run(command, environment)
    if done.returncode != 0:
        raise BenchError(f"{command[0]} ended with status {done.returncode}: {done.stderr.strip()}")
    return done.stdout


@dataclass
class Runner:
    directory: Path  # For segments; it is removed at the end.
    runs: int
    quick: bool
    only: frozenset[str]  # The workloads and scenarios that were named, if any.
    allocators_named: bool
    allocators: list[Allocator] = field(default_factory=list)
    libraries: dict[str, str | None] = field(default_factory=dict)  # By base.

    def wants(self, item: Workload | Scenario | Bloat) -> bool:
        return item.name in self.only if self.only else item.quick or not self.quick

    def compare(
        self, command: Sequence[str], allocators: Sequence[Allocator], *options: str
    ) -> str:
        arguments = [ARENATOP, "compare", "--json", "--check-output", *options]
        for allocator in allocators:
            if allocator.name != allocator.base:
                arguments += ["--add", f"{allocator.name}={allocator.base}"]
                arguments += [f"--env={setting}" for setting in allocator.settings]
        arguments += ["--allocators", ",".join(allocator.name for allocator in allocators)]
        done = run([*arguments, "--", *command], default_environment(self.directory))
        if done.returncode not in (0, 1) or not done.stdout:
            raise BenchError(done.stderr.partition("\n")[0] or "arenatop compare was killed")
        return done.stdout

    def enter(self, allocator: Allocator) -> None:
        """Adds an allocator to the comparison, if its library can be preloaded."""
        results = json.loads(self.compare(["true"], [allocator], "--runs=1", "--warmup=0"))
        self.libraries[allocator.base] = results["allocators"][0]["library"]
        self.allocators.append(allocator)

    def time(self, workload: Workload, allocators: Sequence[Allocator], *options: str) -> Timings:
        """Unless `options` say otherwise, a turn is one warm-up and two or three counted runs."""
        say(f"timing {workload.name}")
        defaults = (f"--runs={self.runs}", f"--rounds={max(self.runs // 2, 1)}")
        results = json.loads(self.compare(workload.command, allocators, *defaults, *options))
        timings: Timings = {}
        for entry in results["allocators"]:
            if entry["status"] != "ok":
                raise BenchError(f"{workload.name} under {entry['name']}: {entry['problem']}")
            timings[entry["name"]] = Timing(
                entry["seconds"]["median"],
                entry["seconds"]["spread"] / entry["seconds"]["median"],
                entry["peak_rss_bytes"]["median"],
                entry["page_faults"]["median"],
            )
        return timings

    def environment(self, allocator: Allocator) -> dict[str, str]:
        """For commands that measure themselves. The allocator's base must have been entered."""
        environment = default_environment(self.directory)
        environment.update(setting.partition("=")[::2] for setting in allocator.settings)
        if library := self.libraries[allocator.base]:
            environment["LD_PRELOAD"] = library
        return environment

    def names(self) -> list[str]:
        return [allocator.name for allocator in self.allocators]
