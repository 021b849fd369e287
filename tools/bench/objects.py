"""CPython's side of objects.c, which describes the work and the output."""

import argparse
import gc
import sys
import time
from collections.abc import Callable

RING_SIZE = 4


class Node:
    """CPython's leanest container: 48 bytes, as in C, and no __init__ to call."""

    __slots__ = ("next", "other")
    next: "Node"
    other: "Node"


def build_rings(count: int) -> list[Node]:
    nodes: list[Node] = []
    for _ in range(count // RING_SIZE):
        a, b, c, d = ring = Node(), Node(), Node(), Node()
        a.next, b.next, c.next, d.next = b, c, d, a
        nodes.extend(ring)
    return nodes


def build_tangle(count: int) -> list[Node]:
    last = Node()
    nodes = [last]
    for i in range(1, count):
        node = Node()
        node.next = last
        node.other = nodes[0x9E3779B97F4A7C1 % i]
        nodes.append(node)
        last = node
    nodes[0].next = last
    return nodes


def measure(build: Callable[[int], list[Node]], count: int) -> None:
    # Collections are not charged for the interpreter's own objects.
    gc.collect()
    gc.freeze()
    gc.collect()
    start = time.perf_counter()
    build(count)
    dropped = time.perf_counter()
    collected = gc.collect()
    end = time.perf_counter()
    if collected != count:
        sys.exit(f"objects.py: collected {collected} of {count}")
    print(f"{end - start:.6f} {end - dropped:.6f}")


def main() -> None:
    shapes = {"rings": build_rings, "tangle": build_tangle}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=1_000_000)
    parser.add_argument("shape", nargs="?", choices=shapes, default="rings")
    arguments = parser.parse_args()
    if arguments.count <= 0 or arguments.count % RING_SIZE != 0:
        parser.error(f"the count must be a positive multiple of {RING_SIZE}")
    measure(shapes[arguments.shape], arguments.count)


if __name__ == "__main__":
    main()
