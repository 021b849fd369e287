"""What the threads of a bigger machine would have to share, by counting."""

import os
from bisect import bisect_right
from collections import defaultdict

from catalogue import BUILD
from report import Report
from runner import Runner, default_environment, output_of, say

PROGRAM = "tools/bench/sharing"
LOADS = ("churn", "refill", "pairs", "swing")
LOCKS = {
    "pa_bins": "a bin",
    "pa_stashes": "a stash",
    "lists": "a transfer list",
    "pa_arenas": "the arenas",
    "policy": "the policy",
    "sampler": "the sampler",
}
OTHER = "any other"


def read_symbols() -> list[tuple[int, str]]:
    """By their distance from main."""
    rows = map(str.split, output_of(["nm", "-n", str(BUILD / PROGRAM)], dict(os.environ)).split("\n"))
    symbols = [(int(row[0], 16), row[2]) for row in rows if len(row) == 3]
    origin = next(address for address, name in symbols if name == "main")
    return [(address - origin, name) for address, name in symbols]


def count(runner: Runner, symbols: list[tuple[int, str]], load: str, threads: int) -> list[str]:
    command = [str(BUILD / PROGRAM), load, str(threads)]
    busiest: dict[str, float] = defaultdict(float)
    writes = []
    for row in output_of(command, default_environment(runner.directory)).splitlines():
        offset, line_writes, locks = row.split()
        # The last byte, since a variable may start anywhere in the line.
        name = symbols[bisect_right(symbols, (int(offset) + 63, "~")) - 1][1]
        lock = LOCKS.get(name, OTHER)
        busiest[lock] = max(busiest[lock], float(locks))
        writes.append(float(line_writes))
    figures = [*(busiest[lock] for lock in (*LOCKS.values(), OTHER)), sum(writes), max(writes)]
    return [f"{load}, {threads} threads", *(f"{figure:,.0f}" for figure in figures)]


def sharing(runner: Runner, report: Report) -> None:
    say("building the heap with its writes counted")
    output_of(["make", "-C", str(BUILD), PROGRAM], dict(os.environ))
    symbols = read_symbols()
    report.table(
        "Sharing",
        "For each million calls: how often the busiest shared lock of each kind is taken, and the "
        "writes to cache lines that several threads write.",
        ["", *LOCKS.values(), OTHER, "writes in all", "to the busiest line"],
        [count(runner, symbols, load, threads) for load in LOADS for threads in (2, 16, 64)],
    )
