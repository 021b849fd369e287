"""frames.py CASE: allocates at known places, and leaves its segment behind.

Each probe is a block of a size of its own, taken with the GIL released. `wanted.json` gets Python's
own traceback at that point, by size.
"""

import asyncio
import ctypes
import functools
import json
import os
import sys
import threading
import traceback

libc = ctypes.CDLL(None)
libc.malloc.restype = ctypes.c_void_p
libc.malloc.argtypes = [ctypes.c_size_t]
wanted = {}


def note():
    size = str(32 + len(wanted))
    wanted[size] = [
        [getattr(frame.f_code, "co_qualname", frame.f_code.co_name), frame.f_code.co_filename, line]
        for frame, line in traceback.walk_stack(sys._getframe(1))
    ]
    return int(size) << 20


def probe():
    libc.malloc(note())


class Shop:
    def __init__(self):
        probe()

    def método_漢字_𠀋(self):
        return [
            probe()
            for _ in range(1)
        ]


def generator():
    yield
    yield probe()


async def inner_task():
    await asyncio.sleep(0)
    probe()


async def outer_task():
    await inner_task()


def through_c():
    def compare(first, second):
        probe()
        return 0

    callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(compare)
    libc.qsort((ctypes.c_int * 2)(), 2, 4, callback)


def hot(count):
    """Long enough for the interpreter to specialise it, in this thread's own copy."""
    for i in range(count):
        if i == count - 1:
            probe()


def places():
    Shop().método_漢字_𠀋()
    list(generator())
    asyncio.run(outer_task())
    through_c()
    sorted([1], key=functools.partial(lambda item: probe()))
    thread = threading.Thread(target=hot, args=(5000,))
    thread.start()
    thread.join()
    # Their code objects die, and the next takes the same address.
    for number in range(3):
        exec(compile("\n" * 300 * number + "probe()", f"made-{number}.py", "exec"))


def forked():
    places()
    child = os.fork()
    if child != 0:
        os._exit(os.waitpid(child, 0)[1] != 0)
    probe()


def busy():
    while True:
        libc.free(ctypes.c_void_p(libc.malloc(100_000)))


def finalizing():
    for _ in range(4):
        threading.Thread(target=busy, daemon=True).start()
    places()
    sys.exit()


def greenlets():
    from greenlet import greenlet

    def play(depth, other):
        if depth:
            return sorted([0], key=lambda _: play(depth - 1, other))
        for _ in range(2000):
            bytearray(3000)
            players[other].switch()
        probe()

    players = [greenlet(lambda: play(5, 1)), greenlet(lambda: play(9, 0))]
    players[0].switch()


def subinterpreter():
    import _testcapi

    assert _testcapi.run_in_subinterp("kept = [bytearray(3000) for _ in range(3000)]") == 0
    probe()


globals()[sys.argv[1]]()
with open("wanted.json", "w") as file:
    json.dump(wanted, file)
os._exit(0)
