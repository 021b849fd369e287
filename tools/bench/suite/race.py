"""Races: commands that run at the same time on one processor.

A machine's speed drifts by more than allocators differ on real programs. In a race they share
every drift, so their CPU times can be compared to about a hundredth.
"""

import os
import subprocess
from statistics import geometric_mean, median

from catalogue import PROGRAMS, PYARENA, Allocator, Workload
from report import Report
from runner import BenchError, Runner, say

Processes = dict[Allocator, subprocess.Popen[bytes]]

RIVALS = ("glibc", "jemalloc", "mimalloc3")


def orders(runner: Runner, entrants: list[Allocator]) -> list[list[Allocator]]:
    """One for each run. Each entrant starts first in turn."""
    firsts = [run % len(entrants) for run in range(runner.runs)]
    return [entrants[first:] + entrants[:first] for first in firsts]


def start(runner: Runner, workload: Workload, entrants: list[Allocator]) -> Processes:
    processor = max(os.sched_getaffinity(0))
    try:
        return {
            entrant: subprocess.Popen(
                workload.command,
                env=runner.environment(entrant),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                preexec_fn=lambda: os.sched_setaffinity(0, [processor]),
            )
            for entrant in entrants
        }
    except OSError as error:
        raise BenchError(f"cannot run {workload.command[0]}: {error.strerror}") from error


def finish(workload: Workload, processes: Processes) -> dict[Allocator, float]:
    """Each entrant's CPU time."""
    seconds = {}
    for entrant, process in processes.items():
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds[entrant] = usage.ru_utime + usage.ru_stime
    for entrant, process in processes.items():
        if process.returncode != 0:
            raise BenchError(f"{workload.name} failed as '{entrant.name}'")
    return seconds


def measure(runner: Runner, workload: Workload, rivals: list[Allocator]) -> dict[str, float]:
    say(f"racing {workload.name}")
    races = [
        finish(workload, start(runner, workload, order))
        for order in orders(runner, [PYARENA, *rivals])
    ]
    return {rival.name: median(each[PYARENA] / each[rival] for each in races) for rival in rivals}


def race(runner: Runner, report: Report) -> None:
    rivals = [each for each in runner.allocators if each.name in RIVALS]
    if PYARENA not in runner.allocators or not rivals:
        return
    ratios: dict[str, dict[str, float]] = {}
    for workload in filter(runner.wants, PROGRAMS):
        with report.surviving_failure():
            ratios[workload.name] = measure(runner, workload, rivals)
    if not ratios:
        return
    names = [rival.name for rival in rivals]
    means = {name: geometric_mean(row[name] for row in ratios.values()) for name in names}
    rows = [
        [title, *(f"{row[name]:.2f}" for name in names)]
        for title, row in (*ratios.items(), ("geometric mean", means))
    ]
    note = "pyarena's CPU time over each rival's, as the median of the races."
    report.table("Real programs in a race", note, ["", *names], rows)
    if "mimalloc3" in names:
        report.target("Races: mean CPU time / mimalloc3's", means["mimalloc3"], 1.00)
    if "glibc" in names:
        worst = max(ratios, key=lambda workload: ratios[workload]["glibc"])
        report.target(f"Races: worst CPU time / glibc's ({worst})", ratios[worst]["glibc"], 1.02)
