"""The sections that time every allocator on the same work."""

from collections.abc import Sequence
from statistics import geometric_mean

from catalogue import LARGE_LOADS, LOADS, PEERS, PROCESSES, PROGRAMS, PYMALLOC, Workload
from report import MIB, Report
from runner import Runner, Timings

Results = dict[str, Timings]  # By workload.

AGAINST_MIMALLOC_3 = {"churn-even": 0.90, "straddle": 0.90, "server": 1.00, "relay": 1.00}


def measure(runner: Runner, report: Report, workloads: Sequence[Workload]) -> Results:
    results: Results = {}
    for workload in filter(runner.wants, workloads):
        extra = [PYMALLOC] if workload.name == "python3" else []
        with report.surviving_failure():
            results[workload.name] = runner.time(workload, runner.allocators + extra)
    return results


def mean_ratio(results: Results, name: str, other: str) -> float:
    return geometric_mean(row[name].seconds / row[other].seconds for row in results.values())


def coverage(results: Results, workloads: Sequence[Workload]) -> str:
    """Says so when a figure does not stand for the whole set."""
    return "" if len(results) == len(workloads) else f" ({len(results)} of {len(workloads)} run)"


def columns(results: Results) -> list[str]:
    return list(dict.fromkeys(name for row in results.values() for name in row))


def time_row(workload: str, row: Timings, names: list[str]) -> list[str]:
    """The first allocator is the baseline: it shows its time, and the others their ratios."""
    first = row[names[0]]
    return [workload, f"{first.seconds * 1000:.0f} ms ±{first.spread:.0%}"] + [
        f"{row[name].seconds / first.seconds:.2f} ±{row[name].spread:.0%}" if name in row else ""
        for name in names[1:]
    ]


def show_times(report: Report, title: str, results: Results, means: dict[str, float]) -> None:
    names = columns(results)
    rows = [time_row(workload, row, names) for workload, row in results.items()]
    if means:
        rows.append(["geometric mean"] + [f"{means[n]:.2f}" if n in means else "" for n in names])
    report.table(title, f"Median time over {names[0]}'s, with its spread.", ["", *names], rows)


def plot_times(report: Report, title: str, results: Results, means: dict[str, float]) -> None:
    for workload, row in results.items():
        report.ratios[workload] = {name: row[name].seconds / row["glibc"].seconds for name in row}
    report.ratios[f"{title}, geometric mean"] = {n: means[n] / means["glibc"] for n in means}


def show_peaks(report: Report, title: str, results: Results) -> None:
    names = columns(results)
    rows = [
        [workload] + [f"{row[name].peak_rss / MIB:.1f}" if name in row else "" for name in names]
        for workload, row in results.items()
    ]
    report.table(f"{title}: peak RSS", "In MiB.", ["", *names], rows)


def judge_mean(report: Report, title: str, results: Results, names: list[str]) -> None:
    if peers := [peer.name for peer in PEERS if peer.name in names]:
        best = max(peers, key=lambda peer: mean_ratio(results, "pyarena", peer))
        ratio = mean_ratio(results, "pyarena", best)
        report.target(f"{title}: mean time / best peer's ({best})", ratio, 0.85)


def judge_worst(report: Report, title: str, results: Results, limit: float) -> None:
    if "glibc" in columns(results):
        ratios = {w: row["pyarena"].seconds / row["glibc"].seconds for w, row in results.items()}
        worst = max(ratios, key=ratios.__getitem__)
        report.target(f"{title}: worst time / glibc's ({worst})", ratios[worst], limit)


def run_set(runner: Runner, report: Report, title: str, workloads: Sequence[Workload]) -> Results:
    """Returns the results that targets can be judged on: none without pyarena."""
    results = measure(runner, report, workloads)
    names = runner.names()
    if not results:
        return {}
    means = {name: mean_ratio(results, name, names[0]) for name in names}
    show_times(report, title, results, means)
    show_peaks(report, title, results)
    if "glibc" in names:
        plot_times(report, title, results, means)
    if "pyarena" not in names:
        return {}
    title += coverage(results, workloads)
    # Large blocks are glibc's by design, so those loads are held to glibc's time alone.
    if workloads == LOADS:
        judge_mean(report, title, results, names)
    if workloads == PROGRAMS and "mimalloc3" in names:
        ratio = mean_ratio(results, "pyarena", "mimalloc3")
        report.target(f"{title}: mean time / mimalloc3's", ratio, 1.00)
    judge_worst(report, title, results, 1.02 if workloads == PROGRAMS else 1.00)
    for name, limit in AGAINST_MIMALLOC_3.items():
        if "mimalloc3" in (row := results.get(name, {})):
            ratio = row["pyarena"].seconds / row["mimalloc3"].seconds
            report.target(f"{name}: time / mimalloc3's", ratio, limit)
    return results


def loads(runner: Runner, report: Report) -> None:
    results = run_set(runner, report, "Loads", LOADS)
    small_loads = [workload for workload in LOADS if workload.small_objects]
    small = {each.name: results[each.name] for each in small_loads if each.name in results}
    for peer, limit in (("glibc", 0.60), ("jemalloc", 0.85)):
        if small and peer in runner.names():
            title = f"Small-object loads{coverage(small, small_loads)}: mean time / {peer}'s"
            report.target(title, mean_ratio(small, "pyarena", peer), limit)
    if "jemalloc" in (row := results.get("producer-consumer", {})):
        ratio = row["pyarena"].seconds / row["jemalloc"].seconds
        report.target("Producer/consumer: time / jemalloc's", ratio, 0.75)


def large(runner: Runner, report: Report) -> None:
    run_set(runner, report, "Large blocks", LARGE_LOADS)


def programs(runner: Runner, report: Report) -> None:
    for name, row in run_set(runner, report, "Real programs", PROGRAMS).items():
        if "glibc" in row:
            limit = round(1.05 * row["glibc"].peak_rss / MIB + 4, 1)
            title = f"Peak RSS of {name}, against 1.05 of glibc's + 4 MiB"
            report.target(title, row["pyarena"].peak_rss / MIB, limit, " MiB")


def processes(runner: Runner, report: Report) -> None:
    results = measure(runner, report, PROCESSES)
    if results:
        show_times(report, "Processes", results, means={})
    for name, row in results.items():
        if "pyarena" in row and "jemalloc" in row:
            ratio = row["pyarena"].seconds / row["jemalloc"].seconds
            report.target(f"A short process's {name}: time / jemalloc's", ratio, 1.00)
