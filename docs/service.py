"""The Python program that sites.md examines. It has a catalogue and two leaks."""

import itertools
import time
import zlib

catalogue = [f"product {number}: " * 10 for number in range(200_000)]
sessions: dict[int, str] = {}
archive: list[bytes] = []


def open_session(number: int) -> None:
    sessions[number] = catalogue[number % len(catalogue)] * 3


def read_upload(packed: bytes) -> None:
    archive.append(zlib.decompress(packed))


def serve() -> None:
    upload = zlib.compress(bytes(30_000))
    for number in itertools.count():
        open_session(number)
        if number % 100 == 0:
            read_upload(upload)
            time.sleep(0.1)


serve()
