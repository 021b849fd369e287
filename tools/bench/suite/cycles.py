"""The object layer against CPython, on a million objects in cycles."""

from statistics import median

from catalogue import BUILD, PYTHON, SOURCE
from report import Report
from runner import Runner, default_environment, output_of, say

OBJECTS = 1_000_000
MEASURES = (("build and collect", 0.50), ("collect alone", 1.00))


def measure(runner: Runner, command: list[str]) -> list[float]:
    """The programs time themselves, and print a figure for each of MEASURES."""
    environment = default_environment(runner.directory) | {"PYTHONMALLOC": "pymalloc"}
    output_of(command, environment)  # The warm-up.
    runs = [output_of(command, environment).split() for _ in range(runner.runs)]
    return [median(map(float, column)) for column in zip(*runs)]


def objects(runner: Runner, report: Report) -> None:
    rows = []
    for shape in ("rings", "tangle"):
        say(f"collecting {shape}")
        theirs = measure(runner, [PYTHON, f"{SOURCE}/objects.py", str(OBJECTS), shape])
        ours = measure(runner, [f"{BUILD}/tools/bench/objects", str(OBJECTS), shape])
        for (what, limit), our, their in zip(MEASURES, ours, theirs):
            rows.append([f"{shape}: {what}", f"{their * 1000:.0f} ms", f"{our * 1000:.0f} ms"])
            report.target(f"Objects in {shape}, {what}: time / CPython's", our / their, limit)
    note = f"Median times for {OBJECTS:,} objects. CPython uses its own pymalloc."
    report.table("The object layer", note, ["", "CPython", "pyarena"], rows)
