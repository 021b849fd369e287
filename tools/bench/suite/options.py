"""The command line of scripts/bench."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import fill

from catalogue import (
    BLOATS,
    BUILD,
    LARGE_LOADS,
    LOADS,
    PEERS,
    PROCESSES,
    PROGRAMS,
    PYARENA,
    SCENARIOS,
    Allocator,
)

QUICK_SECTIONS = ("loads", "programs", "memory")
MEMBERS = {
    "loads": [each.name for each in LOADS],
    "large": [each.name for each in LARGE_LOADS],
    "programs": [each.name for each in PROGRAMS],
    "processes": [each.name for each in PROCESSES],
    "memory": [each.name for each in SCENARIOS],
    "bloat": [each.name for each in BLOATS],
}


@dataclass(frozen=True)
class Options:
    sections: list[str]
    only: frozenset[str]
    allocators: list[Allocator]
    allocators_named: bool
    runs: int
    quick: bool
    output: Path


def make_parser(sections: Sequence[str]) -> argparse.ArgumentParser:
    lists = {"sections": sections, **MEMBERS, "allocators": [a.name for a in (*PEERS, PYARENA)]}
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description="Measures pyarena against its peers, and shows each figure beside its target.",
        epilog="\n".join(
            fill(
                f"{kind + ':':12}{' '.join(names)}",
                79,
                subsequent_indent=" " * 12,
                break_on_hyphens=False,
            )
            for kind, names in lists.items()
        ),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="run only these sections or workloads")
    add("--quick", action="store_true", help="a few workloads, two runs and no waiting")
    add("-a", "--allocators", metavar="LIST", help="only these, as in glibc,pyarena")
    add("-n", "--runs", type=int, metavar="N", help="counted runs for each allocator (3)")
    add(
        "--add",
        action="append",
        default=[],
        metavar="NAME=BASE",
        help="one more allocator: a built-in one or a library",
    )
    add(
        "--env",
        action="append",
        default=[],
        metavar="NAME:VAR=VALUE",
        help="a setting for the added allocator NAME",
    )
    add(
        "-o",
        "--output",
        type=Path,
        default=BUILD / "bench",
        metavar="DIR",
        help="where results.md and performance.svg go (build/bench)",
    )
    return parser


def pick_allocators(chosen: str | None, added: list[str], settings: list[str]) -> list[Allocator]:
    built_in = {allocator.name: allocator for allocator in (*PEERS, PYARENA)}
    known = dict(built_in)
    for definition in added:
        name, _, base = definition.partition("=")
        if not base or name in known:
            raise ValueError(f"--add takes NAME=BASE with a new NAME, not '{definition}'")
        known[name] = replace(known.get(base, Allocator(name, base)), name=name)
    for definition in settings:
        name, _, setting = definition.partition(":")
        if name in built_in or name not in known or "=" not in setting:
            raise ValueError(
                f"--env takes NAME:VAR=VALUE with a NAME from --add, not '{definition}'"
            )
        known[name] = replace(known[name], settings=(*known[name].settings, setting))
    names = list(known) if chosen is None else [name.strip() for name in chosen.split(",")]
    for name in names:
        if name not in known:
            raise ValueError(f"there is no allocator '{name}'; choose among {', '.join(known)}")
    return [known[name] for name in dict.fromkeys(names)]


def pick_sections(names: list[str], sections: Sequence[str], quick: bool) -> list[str]:
    """Workloads that are named with no section bring their own."""
    homes = {member: section for section, members in MEMBERS.items() for member in members}
    for name in names:
        if name not in sections and name not in homes:
            raise ValueError(f"there is no section or workload '{name}'; --help lists them")
    wanted = {name for name in names if name in sections} or {homes[name] for name in names}
    if not wanted:
        wanted = set(QUICK_SECTIONS if quick else sections)
    return [section for section in sections if section in wanted]


def parse(sections: Sequence[str]) -> Options:
    parser = make_parser(sections)
    given = parser.parse_intermixed_args()
    if given.runs is not None and given.runs < 1:
        parser.error("--runs must be 1 or more")
    try:
        return Options(
            sections=pick_sections(given.names, sections, given.quick),
            only=frozenset(given.names) - frozenset(sections),
            allocators=pick_allocators(given.allocators, given.add, given.env),
            allocators_named=given.allocators is not None,
            runs=given.runs or (2 if given.quick else 3),
            quick=given.quick,
            output=given.output,
        )
    except ValueError as error:
        parser.error(str(error))
