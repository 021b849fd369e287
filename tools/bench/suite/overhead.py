"""What pyarena's own observability costs."""

from dataclasses import dataclass
from math import exp, log, sqrt
from statistics import fmean, stdev

from catalogue import ARENATOP, LOADS, PROGRAMS, PYARENA, SOURCE, Allocator, Workload
from report import Report
from runner import BenchError, Runner, Timings


@dataclass(frozen=True)
class Cost:
    title: str
    with_it: str
    without: str
    limit: float


COSTS = (
    Cost("Telemetry and sampling, on / off", "pyarena", "silent", 1.02),
    Cost("A viewer, attached / not", "viewed", "pyarena", 1.02),
    Cost("PYARENA_STACKS=32 / default", "stacks", "pyarena", 1.03),
)


def measure(runner: Runner, workload: Workload) -> Timings:
    log_path = runner.directory / "viewer.log"
    log_path.write_text("")
    variants = [
        PYARENA,
        Allocator("silent", "pyarena", ("PYARENA_STATS=off", "PYARENA_SAMPLE=0")),
        Allocator("viewed", "pyarena", (f"BENCH_VIEWER_LOG={log_path}",)),
    ]
    if workload in PROGRAMS:
        variants.append(Allocator("stacks", "pyarena", ("PYARENA_STACKS=32",)))
    watched = Workload(workload.name, ("sh", f"{SOURCE}/watched.sh", ARENATOP, *workload.command))
    # The variants use memory alike and so warm one another; single turns cancel the most drift.
    runs = 2 * runner.runs
    timings = runner.time(watched, variants, f"--runs={runs}", f"--rounds={runs}", "--warmup=0")
    seen = log_path.read_text(errors="replace")
    if seen.count('"running"') < runs:
        raise BenchError(f"the viewer did not follow every run of {workload.name}: {seen[-200:]}")
    return timings


def overhead(runner: Runner, report: Report) -> None:
    if PYARENA not in runner.allocators:
        return
    ratios: dict[Cost, list[float]] = {cost: [] for cost in COSTS}
    rows = []
    for workload in filter(runner.wants, LOADS + PROGRAMS):
        with report.surviving_failure():
            timings = measure(runner, workload)
            row = [workload.name]
            for cost in COSTS:
                if cost.with_it in timings:
                    ratio = timings[cost.with_it].seconds / timings[cost.without].seconds
                    ratios[cost].append(ratio)
                row.append(f"{ratios[cost][-1]:.3f}" if cost.with_it in timings else "")
            rows.append(row)
    header = ["", *(cost.title for cost in COSTS)]
    report.table("The cost of watching", "Ratios of pyarena's median times.", header, rows)
    for cost in COSTS:
        if logs := [log(ratio) for ratio in ratios[cost]]:
            error = f", standard error {stdev(logs) / sqrt(len(logs)):.3f}" if len(logs) > 1 else ""
            report.target(
                f"{cost.title} (mean of {len(logs)}{error})", exp(fmean(logs)), cost.limit
            )
