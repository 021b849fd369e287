"""What the viewer's suites share: a private PYARENA_DIR, puppets, and the segment's layout."""

import json
import os
import re
import shutil
import struct
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

SOURCE = Path(os.environ["top_srcdir"])
BUILD = Path(os.environ["top_builddir"])
ARENATOP = str(BUILD / "arenatop")
LIBRARY = str(BUILD / ".libs/libpyarena.so")
PUPPET = str(BUILD / "tests/viewer/puppet")
JOB = str(BUILD / "tests/viewer/job")
RECORDING = str(SOURCE / "tests/viewer/format-1.rec")
MIB = 1 << 20
PATIENCE = 30
NOBODY = 65534

HEAPS, ARENAS, SNAPSHOTS, HISTORY, EVENTS, SITES, FRAMES, SAMPLES, MODULES, COLLECTOR = range(10)


def until(condition, describe=lambda: "the condition never held"):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(describe())
        time.sleep(0.02)
    return result


def live_blocks(stats):
    return {row["size"]: row["live_blocks"] for row in stats["classes"]}


class Image:
    """A copy of a segment, to tamper with. The offsets are those of docs/formats.md."""

    HEADER = {"version": 8, "header_size": 12, "flags": 20, "pool_size": 24, "pid": 40}
    TABLE = {"entry_size": 0, "first_count": 4, "count": 8, "capacity": 12, "written": 16, "at": 24}

    def __init__(self, path):
        with open(path, "rb") as file:
            self.bytes = bytearray(file.read(os.stat(path).st_blocks * 512))

    def offset(self, field, table):
        return self.HEADER[field] if table is None else 464 + 104 * table + self.TABLE[field]

    def get(self, field, table=None):
        return struct.unpack_from("I", self.bytes, self.offset(field, table))[0]

    def set(self, table=None, **fields):
        for field, value in fields.items():
            struct.pack_into("I", self.bytes, self.offset(field, table), value)
        return self

    def replace_table(self, table, entry_size, entries):
        count = len(entries) // entry_size
        room = 1 << count.bit_length()
        self.set(table, entry_size=entry_size, first_count=room, count=count, capacity=room)
        self.set(table, written=count, at=len(self.bytes))
        self.bytes += entries
        return self

    def replace_ring(self, ring, entry_size, records):
        """Each record is its time in seconds and the bytes that follow its header."""
        entries = b""
        for number, (seconds, body) in enumerate(records):
            rest = (struct.pack("QQ", number, int(seconds * 1e9)) + body).ljust(
                entry_size - 8, b"\0"
            )
            checksum = struct.unpack_from("Q", self.bytes)[0]
            for (word,) in struct.iter_unpack("Q", rest):
                checksum = (checksum ^ word) * 0x9E3779B97F4A7C15 % 2**64
                checksum ^= checksum >> 32
            entries += struct.pack("Q", checksum) + rest
        return self.replace_table(ring, entry_size, entries)

    def with_collector(self):
        generations = [(350, 700, 120, 9000, 5_000_000, 40_000, 90_000, 1)] + [
            (3, 10, *[0] * 5, 1)
        ] * 2
        self.replace_table(COLLECTOR, 64, b"".join(struct.pack("8Q", *g) for g in generations))
        return self.replace_ring(EVENTS, 64, [(0, struct.pack("5Q", 8, 0, 25, 40_000, 100))] * 3)


class Puppet:
    def __init__(self, process):
        self.process = process
        self.pid = process.pid
        assert process.stdout.readline() == "ready\n"

    def do(self, *lines):
        for line in lines:
            self.process.stdin.write(line + "\n")
            self.process.stdin.flush()
            answer = self.process.stdout.readline()
            assert answer, f"the puppet died of {line!r}"
        return answer.strip()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def exit(self):
        self.process.stdin.close()
        self.process.wait()


class Case(unittest.TestCase):
    def setUp(self):
        self.home = Path(tempfile.mkdtemp(prefix="arenatop-test-"))
        self.addCleanup(shutil.rmtree, self.home)
        self.home.chmod(0o755)
        self.directory = self.home / "segments"
        self.directory.mkdir()
        self.directory.chmod(0o1777)
        unwanted = re.compile("PYARENA_|LD_PRELOAD|NO_COLOR|LINES|COLUMNS|TMUX|(?i:.*_proxy)")
        self.environment = {k: v for k, v in os.environ.items() if not unwanted.match(k)}
        self.environment.update(PYARENA_DIR=str(self.directory), LC_ALL="C.UTF-8")

    def start(self, command, env=None, **options):
        streams = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=self.home)
        process = subprocess.Popen(command, env=self.environment | (env or {}), **streams | options)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def puppet(self, *lines, argv=("puppet",), **env):
        puppet = Puppet(self.start(argv, {"LD_PRELOAD": LIBRARY} | env, executable=PUPPET))
        if lines:
            puppet.do(*lines)
        return puppet

    def dead_segment(self, *lines):
        puppet = self.puppet(*lines)
        puppet.kill()
        return self.segment_of(puppet)

    def segment_of(self, puppet):
        (path,) = self.directory.glob(f"pyarena-*-{puppet.pid}-*")
        return path

    def plant(self, image, name="pyarena-1-1-1"):
        path = self.directory / name
        path.write_bytes(image.bytes)
        return path

    def arenatop(self, *arguments, status=0, env=None, program=ARENATOP, **options):
        options = dict(capture_output=True, text=True, timeout=PATIENCE, cwd=self.home) | options
        if "input" not in options:
            options["stdin"] = subprocess.DEVNULL
        result = subprocess.run(
            [program, *map(str, arguments)], env=self.environment | (env or {}), **options
        )
        if status is not None:
            self.assertEqual(result.returncode, status, result.stderr)
        return result

    def refusal(self, *arguments, status=1, **options):
        result = self.arenatop(*arguments, status=status, **options)
        self.assertEqual(result.stdout, "")
        return result.stderr

    def stats(self, target):
        return json.loads(self.arenatop("stats", target, "--json").stdout)

    def sites(self, target, *options):
        return json.loads(self.arenatop("sites", target, "--json", "--group=code", *options).stdout)

    def listing(self):
        return {row["pid"]: row for row in json.loads(self.arenatop("list", "--json").stdout)}

    def serve(self, address="127.0.0.1:0"):
        """Returns the port of a new server on loopback."""
        self.server = self.start([ARENATOP, "serve", "--listen", address], stderr=subprocess.PIPE)
        return int(
            re.search(r"http://127\.0\.0\.1:(\d+)/metrics", self.server.stderr.readline())[1]
        )
