"""What the suite runs, and under which allocators."""

from dataclasses import dataclass
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]
BUILD = SOURCE.parents[1] / "build"
ARENATOP = str(BUILD / "arenatop")
LOADS_PROGRAM = str(BUILD / "tools/bench/loads")
PYTHON = "/usr/bin/python3"


@dataclass(frozen=True)
class Allocator:
    name: str
    base: str  # One that `arenatop compare` has built in, or a library.
    settings: tuple[str, ...] = ()


GLIBC = Allocator("glibc", "glibc")
PYARENA = Allocator("pyarena", "pyarena")
PYMALLOC = Allocator("pymalloc", "glibc", ("PYTHONMALLOC=pymalloc",))
PEERS = (
    GLIBC,
    Allocator("glibc-thp", "glibc", ("GLIBC_TUNABLES=glibc.malloc.hugetlb=1",)),
    Allocator("jemalloc", "jemalloc"),
    Allocator("jemalloc-thp", "jemalloc", ("MALLOC_CONF=thp:always",)),
    Allocator("mimalloc", "mimalloc"),
    Allocator("tcmalloc", "tcmalloc"),
)


@dataclass(frozen=True)
class Workload:
    name: str
    command: tuple[str, ...]
    quick: bool = False  # Part of --quick.
    small_objects: bool = False  # Nearly all of its blocks are within 512 B.


def load(name: str, *, quick: bool = False, small_objects: bool = False) -> Workload:
    return Workload(name, (LOADS_PROGRAM, name), quick, small_objects)


def counted_load(name: str, count: int) -> Workload:
    return Workload(f"{name} {count}", (LOADS_PROGRAM, name, str(count)))


LOADS = (
    load("churn", quick=True, small_objects=True),
    load("churn-wide", small_objects=True),
    load("tree", quick=True, small_objects=True),
    load("producer-consumer", quick=True, small_objects=True),
    load("server", quick=True),
    load("bursts"),
    load("realloc"),
    Workload("containers", (str(BUILD / "tools/bench/containers"),), small_objects=True),
)
LARGE_LOADS = (load("messages"), load("straddle"), load("buffers"))
PROGRAMS = (
    Workload("python3", (PYTHON, f"{SOURCE}/programs/orders.py")),
    Workload("lua", ("lua5.4", f"{SOURCE}/programs/world.lua"), quick=True),
    Workload("jq", ("jq", "-nf", f"{SOURCE}/programs/requests.jq")),
    Workload("sqlite3", ("sqlite3", "-bail", ":memory:", f'.read "{SOURCE}/programs/shop.sql"')),
    Workload("z3", ("z3", f"{SOURCE}/programs/proofs.smt2")),
    Workload("g++", ("g++", "-O1", "-S", "-o", "-", f"{SOURCE}/containers.cc")),
)
PROCESSES = (load("start"), load("fork"))


@dataclass(frozen=True)
class Scenario:
    """One that tools/bench/memory plays."""

    name: str
    title: str
    unit: str
    limit: float | None
    quick: bool = False


SCENARIOS = (
    Scenario("free-all", "Resident after 256 MiB of 64 B blocks are freed", "%", 5, quick=True),
    Scenario("free-all-random", "Resident after they are freed in random order", "%", 5),
    Scenario("free-all-mixed", "Resident after 16-512 B blocks are freed at random", "%", 5),
    Scenario("survivors", "Resident when one 64 B block in 1,000 survives", "%", 30, quick=True),
    Scenario("survivors-random", "Resident with survivors, freed in random order", "%", 30),
    Scenario("survivors-mixed", "Resident with survivors, of 16-512 B", "%", 30),
    Scenario("sleeping-owner", "RSS / live after replacing a sleeping thread's 128 MiB", "", 1.10),
    Scenario("small-then-large", "RSS / live after 128 MiB of 64 B, then of 4 KiB", "", 1.10),
    Scenario("large-then-small", "RSS / live after 128 MiB of 4 KiB, then of 64 B", "", 1.10),
    Scenario("dense", "RSS / live with 128 MiB of 32 B blocks", "", 1.03),
    Scenario("idle-threads", "An idle thread with one block of each class", " KiB", 160, True),
    Scenario("rounds", "Resident after filling and emptying 64 MiB ten times", "%", None),
)
