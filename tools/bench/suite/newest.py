"""The peers that only Debian's testing has. scripts/bench makes its root, where it may."""

import os
import subprocess
from pathlib import Path

from catalogue import LARGE_LOADS, LOADS, NEWEST_ROOT, PROGRAMS, SOURCE
from report import Report
from runner import BenchError, Runner

OUTPUT = "/pyarena/build/bench"
# The z3 of that root does not finish its workload, even on glibc.
NAMES = [each.name for each in (*LOADS, *LARGE_LOADS, *PROGRAMS) if each.name != "z3"]


def newest(runner: Runner, report: Report) -> None:
    """Builds and runs the timed sections inside the root, against its glibc."""
    if not (NEWEST_ROOT / ".whole").exists() or os.geteuid() != 0:
        raise BenchError("the newest glibc needs a root of Debian's testing: run this as root")
    command = [
        *("sh", "-c", '. "$root/scripts/lib.sh" && run_tree_in testing "$@"', "bench"),
        *("scripts/bench", "--allocators=glibc,pyarena", f"--runs={runner.runs}"),
        *("loads", "large", "programs", "race"),
        *(runner.only or NAMES),
    ]
    environment = os.environ | {"root": str(SOURCE.parents[1])}
    if subprocess.run(command, env=environment, stdout=subprocess.DEVNULL).returncode != 0:
        raise BenchError("the benchmark failed in the root of Debian's testing")
    results = Path(f"{NEWEST_ROOT}{OUTPUT}/results.md").read_text(encoding="utf-8")
    report.text("## With the newest glibc\n\n" + results.replace("\n## ", "\n### ").rstrip())
