"""Ordinary programs that can make an allocator hold far too much, one at a time."""

from catalogue import BLOATS, GLIBC, PHOTO, THUMBNAILS, Allocator, Bloat
from report import Report
from runner import BenchError, Runner, default_environment, output_of, say

Figures = dict[str, float]

MOMENTS = ("peak", "after", "later")
EXTRAS = {"data": "VmData {:.0f}", "pause": "pause {:.1f} ms"}


def play(runner: Runner, program: Bloat, allocator: Allocator) -> Figures:
    environment = runner.environment(allocator)
    environment.update(setting.partition("=")[::2] for setting in program.settings)
    output = output_of(program.command, environment)
    try:
        return {name: float(value) for name, value in map(str.split, output.splitlines())}
    except ValueError as error:
        raise BenchError(f"{program.name} under {allocator.name}: {output.strip()}") from error


def cell(figures: Figures) -> str:
    moments = " → ".join(f"{figures[name]:.0f}" for name in MOMENTS if name in figures)
    extras = [text.format(figures[name]) for name, text in EXTRAS.items() if name in figures]
    return ", ".join([moments, *extras])


def judge(report: Report, program: Bloat, results: dict[str, Figures]) -> None:
    ours, rival = results["pyarena"], results.get(program.rival, {})

    def target(name: str, against: str, limit: float) -> None:
        report.target(f"{program.name}: {name}{against}", ours[name], round(limit, 1), " MiB")

    if program.rival == GLIBC.name:
        for name in sorted(rival.keys() & {"peak", "later", "data"}, reverse=True):
            target(name, ", against 1.10 of glibc's + 8 MiB", 1.10 * rival[name] + 8)
    elif rival:
        target("peak", f", against {program.rival}'s", rival["peak"])
        target("later", f", against 1.15 of {program.rival}'s", 1.15 * rival["later"])
    if program.later_limit is not None:
        target("later", "", program.later_limit * ours.get("live", 1))
    if "pause" in ours:
        report.target(f"{program.name}: the longest call", ours["pause"], 10, " ms")
        if rival:
            target("later", ", against half of glibc's", rival["later"] / 2)


def bloat(runner: Runner, report: Report) -> None:
    """The other peers run only when they are named: each takes three minutes."""
    usual = ("glibc", "jemalloc", "pyarena")
    allocators = [a for a in runner.allocators if runner.allocators_named or a.name in usual]
    rows = []
    for program in filter(runner.wants, BLOATS):
        say(f"playing {program.name}")
        with report.surviving_failure():
            if PHOTO in program.command:
                output_of([*THUMBNAILS, "--make", PHOTO], default_environment(runner.directory))
            results = {each.name: play(runner, program, each) for each in allocators}
            rows.append([f"`{program.name}`: {program.title}", *map(cell, results.values())])
            if "pyarena" in results:
                judge(report, program, results)
    note = "RSS in MiB, with no malloc_trim: peak → when the work ends → after light work."
    report.table("Bloat", note, ["", *(each.name for each in allocators)], rows)
