"""What the suite runs, and under which allocators."""

from dataclasses import dataclass
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]
BUILD = SOURCE.parents[1] / "build"
ARENATOP = str(BUILD / "arenatop")
LOADS_PROGRAM = str(BUILD / "tools/bench/loads")
NEWEST_ROOT = BUILD / "roots/testing"
MIMALLOC_3 = next(NEWEST_ROOT.glob("usr/lib/*/libmimalloc.so.3"), Path("libmimalloc.so.3"))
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
    Allocator("mimalloc3", str(MIMALLOC_3)),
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
    load("churn-even", small_objects=True),
    load("churn-wide", small_objects=True),
    load("tree", quick=True, small_objects=True),
    load("producer-consumer", quick=True, small_objects=True),
    load("server", quick=True),
    Workload("relay", (str(BUILD / "tools/bench/relay"),)),
    load("crowd", small_objects=True),
    load("bursts"),
    load("realloc"),
    Workload("containers", (str(BUILD / "tools/bench/containers"),), small_objects=True),
)
LARGE_LOADS = tuple(
    load(name)
    for name in "messages straddle buffers swing swing-crowd big-buffers big-churn".split()
)
PROGRAMS = (
    Workload("python3", (PYTHON, f"{SOURCE}/programs/orders.py")),
    Workload("lua", ("lua5.4", f"{SOURCE}/programs/world.lua"), quick=True),
    Workload("jq", ("jq", "-nf", f"{SOURCE}/programs/requests.jq")),
    Workload("sqlite3", ("sqlite3", "-bail", ":memory:", f'.read "{SOURCE}/programs/shop.sql"')),
    Workload("z3", ("z3", f"{SOURCE}/programs/proofs.smt2")),
    Workload("g++", ("g++", "-O1", "-S", "-o", "-", f"{SOURCE}/containers.cc")),
    Workload("document", (PYTHON, f"{SOURCE}/programs/document.py")),
    Workload("perl", ("perl", f"{SOURCE}/programs/table.pl")),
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
    later_limit: float | None = None


SCENARIOS = (
    Scenario("free-all", "Resident after 256 MiB of 64 B blocks are freed", "%", 5, quick=True),
    Scenario("free-all-random", "Resident after they are freed in random order", "%", 5),
    Scenario("free-all-mixed", "Resident after 16-512 B blocks are freed at random", "%", 5),
    Scenario("survivors", "Resident when one 64 B block in 1,000 survives", "%", 30, True, 9),
    Scenario("survivors-random", "Resident with survivors, freed in random order", "%", 30),
    Scenario("survivors-mixed", "Resident with survivors, of 16-512 B", "%", 30),
    Scenario("survivors-dense", "Resident when one 48 B block in 200 survives", "%", None, False, 42),
    Scenario("turnover", "RSS / live after a set shrinks and turns over", "", None, False, 4.5),
    Scenario("turnover-even", "The same with 64 B blocks, where pages allow 6.3", "", None),
    Scenario("sleeping-owner", "RSS / live after replacing a sleeping thread's 128 MiB", "", 1.10),
    Scenario("small-then-large", "RSS / live after 128 MiB of 64 B, then of 4 KiB", "", 1.10),
    Scenario("large-then-small", "RSS / live after 128 MiB of 4 KiB, then of 64 B", "", 1.10),
    Scenario("dense", "RSS / live with 128 MiB of 32 B blocks", "", 1.03),
    Scenario("idle-threads", "An idle thread with one block of each class", " KiB", 160, True),
    Scenario("rounds", "Resident after filling and emptying 64 MiB ten times", "%", None),
)


@dataclass(frozen=True)
class Bloat:
    """A program that prints its own figures: see tools/bench/bloat.c."""

    name: str
    title: str
    command: tuple[str, ...]
    settings: tuple[str, ...] = ()
    later_limit: float | None = None  # In MiB, or with `live` in the figures as a ratio to that.
    rival: str = "glibc"
    quick: bool = False


def bloat(name: str, title: str, later_limit: float | None = None, arenas: int = 0) -> Bloat:
    """With `arenas`, glibc has as many as it would on a bigger machine."""
    settings = (f"MALLOC_ARENA_MAX={arenas}",) if arenas else ()
    command = (str(BUILD / "tools/bench/bloat"), name)
    return Bloat(f"{name}-{arenas}" if arenas else name, title, command, settings, later_limit)


PHOTO = str(BUILD / "bench-photo.jpg")
THUMBNAILS = (PYTHON, f"{SOURCE}/programs/thumbnails.py")
BLOATS = (
    bloat("fibers", "4,000 stacks of 256 KiB, barely touched"),
    bloat("sparse", "2,000 callocs of 512 KiB, barely touched"),
    bloat("packed", "16 threads each fill 32 MiB with 2,000 B blocks"),
    bloat("loose", "100,000 blocks of just over a page, barely touched"),
    bloat("near-sizes", "8 threads keep 577 B records, and free 624 B ones"),
    bloat("turns", "16 threads take turns to fill and free 8 MiB"),
    bloat("turns", "The same with 64 arenas", arenas=64),
    bloat("sleepers", "128 threads allocate once, in 128 arenas", arenas=128),
    bloat("prefork", "64 forked workers of 1.5 MiB each (PSS)"),
    bloat("prefork-big", "16 forked workers of 31 MiB each (PSS)"),
    bloat("cache", "A cache of 8-72 KiB entries drops three in four", 1.35),
    bloat("used-buffers", "4 threads have used buffers of 1-12 MiB, and sleep", 32),
    bloat("holes", "4 threads have left holes between records, and sleep", 32),
    bloat("quiet", "A busy phase, then 8 s at 100 calls a second", 12),
    bloat("expiry", "11 in 12 of a 2 GiB cache expire"),
    bloat("expiry-abroad", "The same, in the arena of a thread that sleeps"),
    bloat("asleep", "4 threads fill and empty 16 MiB each, then all sleep"),
    Bloat(
        "ruby",
        "ruby: 16 threads run JSON jobs",
        ("ruby", f"{SOURCE}/programs/jobs.rb"),
        rival="jemalloc",
    ),
    Bloat("vips", "libvips: 8 threads make thumbnails", (*THUMBNAILS, PHOTO), rival="jemalloc"),
)
