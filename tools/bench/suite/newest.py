"""The peers that only Debian's testing has. scripts/bench makes its root, where it may."""

import os
import subprocess
from pathlib import Path

from catalogue import NEWEST_ROOT, SOURCE
from report import Report
from runner import BenchError, Runner

OUTPUT = "/pyarena/build/bench"


def newest(runner: Runner, report: Report) -> None:
    """Builds and runs the timed sections inside the root, against its glibc."""
    if not (NEWEST_ROOT / ".whole").exists() or os.geteuid() != 0:
        raise BenchError("the newest glibc needs a root of Debian's testing: run this as root")
    command = [
        *("sh", "-c", '. "$root/scripts/lib.sh" && run_tree_in testing "$@"', "bench"),
        *("scripts/bench", "--allocators=glibc,pyarena", f"--runs={runner.runs}"),
        *(runner.only or ("loads", "large", "programs")),
    ]
    environment = os.environ | {"root": str(SOURCE.parents[1])}
    if subprocess.run(command, env=environment, stdout=subprocess.DEVNULL).returncode != 0:
        raise BenchError("the benchmark failed in the root of Debian's testing")
    results = Path(f"{NEWEST_ROOT}{OUTPUT}/results.md").read_text(encoding="utf-8")
    report.text("## With the newest glibc\n\n" + results.replace("\n## ", "\n### ").rstrip())
