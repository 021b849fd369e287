"""Whether costs stay in proportion: over many rounds, at ten times the heap or the threads."""

from collections.abc import Sequence

from catalogue import PYARENA, Allocator, Workload, counted_load
from report import MIB, Report
from runner import BenchError, Runner, available_memory

LATER_ROUNDS = 20
LARGEST_HEAP_MIB = 8192
ONE_RUN = ("--runs=1", "--rounds=1")  # For what takes seconds.
IN_PROPORTION = 1.25  # What a unit may cost at ten times the size, over its cost at one.


def refill(runner: Runner, report: Report) -> None:
    idle = runner.time(counted_load("pairs", 1), runner.allocators)
    one = runner.time(counted_load("refill", 1), runner.allocators)
    many = runner.time(counted_load("refill", 1 + LATER_ROUNDS), runner.allocators, *ONE_RUN)
    rows = []
    for name in runner.names():
        first = one[name].seconds - idle[name].seconds
        later = (many[name].seconds - one[name].seconds) / LATER_ROUNDS
        first_faults = max(one[name].page_faults - idle[name].page_faults, 1)
        later_faults = max(many[name].page_faults - one[name].page_faults, 0) / LATER_ROUNDS
        times = [f"{first * 1000:.1f} ms", f"{later * 1000:.1f} ms"]
        rows.append([name, *times, str(first_faults), f"{later_faults:.0f}"])
        if name == "pyarena":
            title = "Filling and emptying: page faults of a later round / the first's"
            report.target(title, later_faults / first_faults, 0.25)
    header = ["", "first round", "a later round", "faults, first", "faults, later"]
    note = f"32 MiB of small blocks a round; the mean of {LATER_ROUNDS} later rounds."
    report.table("Filling and emptying the heap", note, header, rows)


def costs_per_unit(
    runner: Runner, load: str, count: int, allocators: Sequence[Allocator]
) -> dict[str, list[float]]:
    """By allocator: microseconds, KiB of peak RSS and, for pyarena, KiB of segment."""
    for leftover in runner.directory.glob("pyarena-*"):
        leftover.unlink()
    plain = counted_load(load, count)
    keeping = Workload(
        plain.name, ("sh", "-c", 'PYARENA_KEEP_PID=$$ exec "$@"', "sh", *plain.command)
    )
    timings = runner.time(keeping, allocators, *(ONE_RUN if load == "big-heap" else ()))
    costs = {
        name: [timing.seconds * 1e6 / count, timing.peak_rss / 1024 / count]
        for name, timing in timings.items()
    }
    if "pyarena" in costs:
        sizes = [path.stat().st_blocks * 512 for path in runner.directory.glob("pyarena-*")]
        if not sizes:
            raise BenchError(f"{plain.name} left no segment to measure")
        costs["pyarena"].append(max(sizes) / 1024 / count)
    return costs


def tenfold(runner: Runner, report: Report, load: str, unit: str, large_count: int) -> None:
    # Gigabytes take long, and the targets here concern pyarena alone.
    allocators = runner.allocators if runner.allocators_named else [PYARENA]
    small_count = large_count // 10
    small = costs_per_unit(runner, load, small_count, allocators)
    large = costs_per_unit(runner, load, large_count, allocators)
    rows = []
    for name in small:
        cells = [f"{few:.2f} → {many:.2f}" for few, many in zip(small[name], large[name])]
        rows.append([name, *cells, ""][:4])
    sizes = f"{small_count:,} → {large_count:,}"
    header = ["", "time, µs", "peak RSS, KiB", "segment, KiB"]
    report.table(f"Scale: {load}", f"For each {unit}, at {sizes}.", header, rows)
    if "pyarena" in small:
        for what, few, many in zip(("time", "RSS", "segment"), small["pyarena"], large["pyarena"]):
            report.target(f"Growth of {what} for each {unit}, {sizes}", many / few, IN_PROPORTION)


def heap(runner: Runner, report: Report) -> None:
    fits = available_memory() // 2 // MIB
    tenfold(runner, report, "big-heap", "MiB of blocks", min(LARGEST_HEAP_MIB, fits))


def threads(runner: Runner, report: Report) -> None:
    tenfold(runner, report, "many-threads", "thread", 1000)
