"""Counts the instructions of a malloc/free pair with callgrind."""

import re

from catalogue import LOADS_PROGRAM, PEERS, Allocator
from report import Report
from runner import Runner, output_of, say

PAIRS = 200_000


def count(runner: Runner, allocator: Allocator, pairs: int) -> int:
    profile = runner.directory / "callgrind.out"
    valgrind = ["valgrind", "--quiet", "--tool=callgrind", f"--callgrind-out-file={profile}"]
    output_of([*valgrind, LOADS_PROGRAM, "pairs", str(pairs)], runner.environment(allocator))
    return int(re.findall(r"^(?:summary|totals): (\d+)", profile.read_text(), re.MULTILINE)[0])


def instructions(runner: Runner, report: Report) -> None:
    say("counting instructions")
    costs: dict[str, float] = {}
    for allocator in runner.allocators:
        if allocator in PEERS and allocator.settings:
            continue  # Huge pages change no instruction.
        with report.surviving_failure():
            # The difference leaves out starting and ending the process.
            extra = count(runner, allocator, 2 * PAIRS) - count(runner, allocator, PAIRS)
            costs[allocator.name] = extra / PAIRS
    row = ["instructions", *(f"{cost:.1f}" for cost in costs.values())]
    note = "Of 64 B, loop included, as callgrind counts it."
    report.table("A malloc/free pair", note, ["", *costs], [row] if costs else [])
