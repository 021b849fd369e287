"""The benchmark suite. scripts/bench builds what it needs, then runs it."""

import os
import platform
import re
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import bloat
import chart
import cycles
import instructions
import memory
import newest
import options
import overhead
import profilers
import race
import scale
import sharing
import speed
from catalogue import PEERS
from report import Report
from runner import BenchError, Runner, say

SECTIONS: dict[str, Callable[[Runner, Report], None]] = {
    "loads": speed.loads,
    "large": speed.large,
    "programs": speed.programs,
    "race": race.race,
    "newest": newest.newest,
    "processes": speed.processes,
    "instructions": instructions.instructions,
    "overhead": overhead.overhead,
    "profilers": profilers.profilers,
    "memory": memory.memory,
    "bloat": bloat.bloat,
    "refill": scale.refill,
    "threads": scale.threads,
    "heap": scale.heap,
    "sharing": sharing.sharing,
    "objects": cycles.objects,
}


def find_in(path: str, pattern: str) -> str:
    found = re.search(pattern, Path(path).read_text()) if os.path.exists(path) else None
    return found[1] if found else "unknown"


def describe_machine(runner: Runner) -> str:
    processor = find_in("/proc/cpuinfo", r"model name\s*: (.*)")
    huge_pages = find_in("/sys/kernel/mm/transparent_hugepage/enabled", r"\[(\w+)\]")
    gibibytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / (1 << 30)
    libraries = ", ".join(Path(path).name for path in runner.libraries.values() if path)
    return (
        f"{len(os.sched_getaffinity(0))} cores of {processor} ({platform.machine()}), "
        f"{gibibytes:.0f} GiB, Linux {platform.release()}, transparent huge pages: {huge_pages}.\n"
        f"glibc {platform.libc_ver()[1]}; preloaded: {libraries or 'nothing'}. "
        f"Counted runs: {runner.runs}."
    )


def run_sections(chosen: options.Options, directory: Path) -> Report:
    runner = Runner(directory, chosen.runs, chosen.quick, chosen.only, chosen.allocators_named)
    report = Report()
    for allocator in chosen.allocators:
        try:
            runner.enter(allocator)
        except BenchError as error:
            if chosen.allocators_named or allocator not in PEERS:
                raise
            say(f"leaving out {allocator.name}: {error}")
    report.text(describe_machine(runner))
    for section in chosen.sections:
        started = time.monotonic()
        with report.surviving_failure():
            SECTIONS[section](runner, report)
        say(f"{section} took {time.monotonic() - started:.0f} s")
    return report


def main() -> int:
    chosen = options.parse(list(SECTIONS))
    started = time.monotonic()
    chosen.output.mkdir(parents=True, exist_ok=True)
    # On the file system that segments use by default, but apart from everybody else's.
    shared_memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="bench-", dir=shared_memory) as directory:
        report = run_sections(chosen, Path(directory))
    files = {"results.md": report.finish()}
    if report.ratios:
        files["performance.svg"] = chart.draw(report.ratios)
    for name, content in files.items():
        (chosen.output / name).write_text(content, encoding="utf-8")
    say(f"wrote {' and '.join(files)} in {chosen.output}, after {time.monotonic() - started:.0f} s")
    return 1 if report.failures else 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except (BenchError, OSError) as failure:
        say(str(failure))
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
