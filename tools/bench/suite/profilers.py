"""What `arenatop run` costs beside heaptrack, from the start of a program to its summary."""

import tempfile
import time
from statistics import geometric_mean, median

from catalogue import ARENATOP, PROGRAMS, PYARENA
from report import Report
from runner import Runner, default_environment, output_of, say

RUNS = 2
# heaptrack follows no child process, so it would not see the compiler.
LEFT_OUT = ("g++",)


def seconds(command: list[str], environment: dict[str, str]) -> float:
    times = []
    for _ in range(RUNS):
        started = time.monotonic()
        output_of(command, environment)
        times.append(time.monotonic() - started)
    return median(times)


def profilers(runner: Runner, report: Report) -> None:
    if PYARENA not in runner.allocators:
        return
    ratios: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as directory:
        tools = {
            "run": [ARENATOP, "run", "--"],
            "run --exact": [ARENATOP, "run", "--exact", "--"],
            "heaptrack": ["heaptrack", "-o", f"{directory}/trace"],
        }
        for program in filter(runner.wants, PROGRAMS):
            if program.name in LEFT_OUT:
                continue
            say(f"profiling {program.name}")
            with report.surviving_failure():
                environment = default_environment(runner.directory)
                plain = seconds(list(program.command), environment)
                ratios[program.name] = [
                    seconds([*tool, *program.command], environment) / plain
                    for tool in tools.values()
                ]
    if not ratios:
        return
    _, exact, heaptrack = means = [geometric_mean(column) for column in zip(*ratios.values())]
    ratios["geometric mean"] = means
    rows = [[name, *(f"{ratio:.2f}" for ratio in row)] for name, row in ratios.items()]
    report.table("Profilers", "Time over the program's own on glibc.", ["", *tools], rows)
    report.target("run --exact: mean time / heaptrack's", exact / heaptrack, 1.00)
