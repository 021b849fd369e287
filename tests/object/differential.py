"""Runs seeded random graph operations through this interpreter and through REPLAY.

Both log every finalizer call, every step and every collection's result, and the logs must be the
same. Usage: differential.py REPLAY [SEEDS]
"""

import ctypes
import gc
import random
import subprocess
import sys
from array import array

ROOTS = 64
NEW, RING, LINK, FOLLOW, DROP, COLLECT, THRESHOLD, ENABLE, FREEZE, UNFREEZE = range(10)
SILENT, PLAIN, RESURRECTS, ALLOCATES, CUTS, COLLECTS, KINDS = range(7)
FIELDS = ("field0", "field1", "field2")

# From here to `interpret`, nothing may make a container but a node: a tuple or an iterator would
# count towards the next automatic collection.
roots = [None] * ROOTS
log = []
nodes_made = 0


class Silent:
    __slots__ = FIELDS + ("serial",)


class Node(Silent):
    __slots__ = ()

    def __del__(self):
        log.append(f"finalized {self.serial}")
        kind = self.serial % KINDS
        if kind == RESURRECTS:
            roots[self.serial // KINDS % ROOTS] = self
        elif kind == ALLOCATES:
            made = make(PLAIN)
            made.field0 = made
            made.field1 = self.field1
        elif kind == CUTS:
            self.field0 = None
        elif kind == COLLECTS:
            log.append(f"collected {gc.collect(0)}")


def make(kind):
    global nodes_made
    node = Silent() if kind == SILENT else Node()
    node.field0 = node.field1 = node.field2 = None
    node.serial = nodes_made * KINDS + kind
    nodes_made += 1
    return node


def make_root(root, kind):
    node = make(kind)
    roots[root] = node


def make_ring(root, kind, length):
    first = last = make(kind)
    while length > 1:
        node = make(kind)
        node.field0 = first
        first = node
        length -= 1
    last.field0 = first
    last = node = None
    roots[root] = first


def perform(operation, a, b, c):
    if operation == NEW:
        make_root(a, b)
    elif operation == RING:
        make_ring(a, b, c)
    elif operation == LINK and roots[a] is not None:
        holder = roots[a]
        setattr(holder, FIELDS[c], roots[b])
    elif operation == FOLLOW and roots[b] is not None:
        roots[a] = getattr(roots[b], FIELDS[c])
    elif operation == DROP:
        roots[a] = None
    elif operation == COLLECT:
        log.append(f"collected {gc.collect(a)}")
    elif operation == ENABLE:
        (gc.enable if a else gc.disable)()
    elif operation == FREEZE:
        gc.freeze()
    elif operation == UNFREEZE:
        gc.unfreeze()


def interpret(script):
    """The first three operations set the thresholds."""
    # As in C, the roots are outside references even after a thaw.
    ctypes.pythonapi.PyObject_GC_UnTrack(ctypes.py_object(roots))
    # The interpreter's own objects leave the generations, and stop counting as long-lived. The last
    # collection also empties its free lists, which would otherwise lower a later count.
    gc.disable()
    gc.collect()
    gc.set_threshold(script[2], script[6], script[10])
    before = gc.get_stats()
    before[2]["collections"] += 1
    gc.freeze()
    gc.collect()
    gc.enable()
    at = 0
    while at < len(script):
        perform(script[at], script[at + 1], script[at + 2], script[at + 3])
        log.append(f"step {at // 4}")
        at += 4
    gc.disable()
    for old, new in zip(before, gc.get_stats()):
        log.extend(f"{name} {new[name] - old[name]}" for name in ("collections", "collected"))
    print("\n".join(log))


def write_script(seed):
    """Seeds take turns: explicit collections alone, small thresholds, and the defaults."""
    dice = random.Random(seed)
    mode = seed % 3
    thresholds = [dice.randint(1, 40), dice.randint(0, 4), dice.randint(0, 4)]
    if mode != 1:
        thresholds = [700, 10, 10]
    script = [(THRESHOLD, age, limit, 0) for age, limit in enumerate(thresholds)]
    script.append((ENABLE, mode != 0, 0, 0))
    # Thawing would add the interpreter's own objects to the long-lived, so it stays out of the
    # automatic modes.
    weights = [
        {COLLECT: 30, FREEZE: 0.5, UNFREEZE: 0.5},
        {COLLECT: 2, ENABLE: 3, FREEZE: 0.2},
        {RING: 150},
    ][mode]
    weights = {NEW: 300, RING: 8, LINK: 450, FOLLOW: 100, DROP: 60} | weights
    kind_weights = [20, 50, 8, 8, 8, 0 if mode == 2 else 1]
    for operation in dice.choices(list(weights), list(weights.values()), k=12000):
        a, b, c = dice.randrange(ROOTS), dice.randrange(ROOTS), dice.randrange(len(FIELDS))
        if operation in (NEW, RING):
            b, c = dice.choices(range(KINDS), kind_weights)[0], dice.choice((1, 2, 5, 60, 200))
        elif operation == COLLECT:
            a = dice.choice((0, 0, 0, 1, 1, 2))
        elif operation == ENABLE:
            a = dice.random() < 0.8
        script.append((operation, a, b, c))
    script += [(DROP, root, 0, 0) for root in range(ROOTS)] + [(COLLECT, 2, 0, 0)]
    return array("i", (word for operation in script for word in operation)).tobytes()


def run(command, script):
    done = subprocess.run(command, input=script, stdout=subprocess.PIPE, check=True)
    return done.stdout.decode().splitlines()


def compare(replay, seed):
    script = write_script(seed)
    theirs = run([sys.executable, "-I", __file__, "--interpret"], script)
    ours = run([replay], script)
    if ours != theirs:
        line = next((i for i, (a, b) in enumerate(zip(ours, theirs)) if a != b), len(theirs) - 1)
        around = slice(max(line - 3, 0), line + 3)
        sys.exit(f"seed {seed}, line {line}:\n  CPython {theirs[around]}\n  pyarena {ours[around]}")
    totals = [int(line.split()[1]) for line in theirs[-6:]]
    if not all(totals):
        sys.exit(f"seed {seed} left a generation untested: {totals}")
    finalized = sum(line.startswith("finalized") for line in theirs)
    print(f"seed {seed}: {finalized} finalized alike; collections by generation {totals[::2]}")


if sys.version_info[:2] != (3, 11):
    print("the reference is CPython 3.11, and this is", sys.version, "\nnot supported here")
    sys.exit(77)
if sys.argv[1] == "--interpret":
    interpret(array("i", sys.stdin.buffer.read()))
else:
    for number in range(int(sys.argv[2]) if len(sys.argv) > 2 else 9):
        compare(sys.argv[1], number)
