"""What pyarena's own observability costs, from races between its variants."""

import subprocess
import time
from dataclasses import dataclass
from math import exp, log, sqrt
from statistics import fmean, median, stdev

import race
from catalogue import ARENATOP, LOADS, PROGRAMS, PYARENA, Allocator, Workload
from report import Report
from runner import BenchError, Runner, default_environment, say

SILENT = Allocator("silent", "pyarena", ("PYARENA_STATS=off", "PYARENA_SAMPLE=0"))
VIEWED = Allocator("viewed", "pyarena")
UNSAMPLED = Allocator("unsampled", "pyarena", ("PYARENA_SAMPLE=0",))
# Its threads spin while they wait for each other, which on one processor is all that would count.
LEFT_OUT = ("producer-consumer",)


@dataclass(frozen=True)
class Cost:
    title: str
    with_it: Allocator
    without: Allocator
    limit: float


COSTS = (
    Cost("Telemetry and sampling, on / off", PYARENA, SILENT, 1.02),
    Cost("A viewer, attached / not", VIEWED, PYARENA, 1.02),
    Cost("Sampling in programs, on / off", PYARENA, UNSAMPLED, 1.02),
)


def attach_viewer(runner: Runner, pid: int) -> subprocess.Popen[bytes]:
    deadline = time.monotonic() + 1
    while not any(runner.directory.glob(f"pyarena-*-{pid}-*")) and time.monotonic() < deadline:
        time.sleep(0.002)
    time.sleep(0.02)  # The file comes before its header.
    with (runner.directory / "viewer.log").open("wb") as output:
        return subprocess.Popen(
            [ARENATOP, "stats", str(pid), "--json", "-d", "0.1"],
            env=default_environment(runner.directory),
            stdout=output,
            stderr=subprocess.STDOUT,
        )


def watch(runner: Runner, workload: Workload, variants: list[Allocator]) -> dict[Allocator, float]:
    processes = race.start(runner, workload, variants)
    with attach_viewer(runner, processes[VIEWED].pid):
        seconds = race.finish(workload, processes)
    seen = (runner.directory / "viewer.log").read_text(errors="replace")
    if '"running"' not in seen:
        raise BenchError(f"the viewer did not follow {workload.name}: {seen[-200:]}")
    return seconds


def measure(runner: Runner, workload: Workload) -> dict[Cost, float]:
    say(f"watching {workload.name}")
    variants = [PYARENA, SILENT, VIEWED, *([UNSAMPLED] if workload in PROGRAMS else [])]
    races = [watch(runner, workload, order) for order in race.orders(runner, variants)]
    return {
        cost: median(seconds[cost.with_it] / seconds[cost.without] for seconds in races)
        for cost in COSTS
        if cost.without in variants
    }


def overhead(runner: Runner, report: Report) -> None:
    if PYARENA not in runner.allocators:
        return
    ratios: dict[str, dict[Cost, float]] = {}
    for workload in filter(runner.wants, LOADS + PROGRAMS):
        if workload.name not in LEFT_OUT:
            with report.surviving_failure():
                ratios[workload.name] = measure(runner, workload)
    header = ["", *(cost.title for cost in COSTS)]
    rows = [
        [name, *(f"{row[cost]:.3f}" if cost in row else "" for cost in COSTS)]
        for name, row in ratios.items()
    ]
    report.table("The cost of watching", "Median ratios of CPU times.", header, rows)
    for cost in COSTS:
        if logs := [log(row[cost]) for row in ratios.values() if cost in row]:
            error = f", standard error {stdev(logs) / sqrt(len(logs)):.3f}" if len(logs) > 1 else ""
            report.target(
                f"{cost.title} (mean of {len(logs)}{error})", exp(fmean(logs)), cost.limit
            )
