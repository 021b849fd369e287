"""What each allocator holds after a scenario, at once and later."""

import os
import subprocess
from collections import deque
from dataclasses import dataclass

from catalogue import BUILD, SCENARIOS, Allocator, Scenario
from report import MIB, Report, figure
from runner import BenchError, Runner, available_memory, say

LATER_SECONDS = (3, 15)
AT_WORK = min(len(os.sched_getaffinity(0)), 2)
ROOM = AT_WORK * 1024 * MIB


@dataclass
class Play:
    scenario: Scenario
    allocator: Allocator
    process: subprocess.Popen[str]
    lines: list[str]

    def read_line(self) -> None:
        assert self.process.stdout is not None
        self.lines += self.process.stdout.readline().splitlines()

    def read_rest(self) -> None:
        assert self.process.stdout is not None
        self.lines += self.process.stdout.read().splitlines()

    def figures(self) -> list[float]:
        """Anything else in the output, such as the loader's refusal to preload, is a failure."""
        try:
            if self.process.wait() == 0:
                return [float(line) for line in self.lines]
        except ValueError:
            pass
        what = f"{self.scenario.name} under {self.allocator.name}"
        raise BenchError(f"{what}: status {self.process.returncode}: {' '.join(self.lines)}")


def start(runner: Runner, scenario: Scenario, allocator: Allocator) -> Play:
    wait = [] if runner.quick else list(map(str, LATER_SECONDS))
    process = subprocess.Popen(
        [str(BUILD / "tools/bench/memory"), scenario.name, *wait],
        env=runner.environment(allocator),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return Play(scenario, allocator, process, [])


def play_all(runner: Runner, scenarios: list[Scenario]) -> list[Play]:
    """A process works until its first figure, then idles. As many idle as there is memory for."""
    plays = []
    working: deque[Play] = deque()
    idling: deque[Play] = deque()
    for scenario in scenarios:
        say(f"playing {scenario.name}")
        for allocator in runner.allocators:
            if len(working) == AT_WORK:
                idling.append(working.popleft())
                idling[-1].read_line()
            while idling and available_memory() < ROOM:
                idling.popleft().process.wait()
            plays.append(start(runner, scenario, allocator))
            working.append(plays[-1])
    for play in plays:
        play.read_rest()
    return plays


def memory(runner: Runner, report: Report) -> None:
    scenarios = list(filter(runner.wants, SCENARIOS))
    rows = {scenario: [scenario.title] for scenario in scenarios}
    for play in play_all(runner, scenarios):
        scenario, cell = play.scenario, "failed"
        with report.surviving_failure():
            figures = play.figures()
            cell = " → ".join(figure(value, scenario.unit) for value in figures)
            if play.allocator.name == "pyarena" and scenario.limit is not None:
                report.target(scenario.title, figures[0], scenario.limit, scenario.unit)
            if play.allocator.name == "pyarena" and scenario.later_limit and len(figures) > 1:
                title = f"{scenario.title}, {LATER_SECONDS[0]} s later"
                report.target(title, figures[1], scenario.later_limit, scenario.unit)
        rows[scenario].append(cell)
    later = "".join(f" → after {seconds} s" for seconds in LATER_SECONDS if not runner.quick)
    note = f"With no malloc_trim: at once{later}."
    report.table("Memory", note, ["", *runner.names()], list(rows.values()))
