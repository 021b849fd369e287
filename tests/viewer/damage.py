"""The reader trusts nothing."""

import json
import os
import random
import resource
import subprocess
import threading
import unittest

from support import ARENAS, ARENATOP, HEAPS, LIBRARY, MIB, PUPPET, SNAPSHOTS, Case, Image, Puppet


def limit_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (512 * MIB, 512 * MIB))


class Damage(Case):
    def setUp(self):
        super().setUp()
        self.sound = self.dead_segment("alloc 64 50000", "alloc 4000 500", "thread free 20000")

    def assert_refused(self, path, words):
        self.assertRegex(self.refusal("stats", path, preexec_fn=limit_memory), words)
        self.assertEqual(len(self.listing()), 1)

    def test_a_truncated_file(self):
        for size in [0, 7, 100, 1711, 1800, 5000]:
            image = Image(self.sound)
            del image.bytes[size:]
            with self.subTest(size):
                self.assert_refused(self.plant(image), "truncated" if size else "neither")

    def test_an_impossible_header(self):
        for table, fields in [
            (None, dict(pool_size=0)),
            (None, dict(pool_size=1 << 31)),
            (None, dict(header_size=8)),
            (None, dict(version=0)),
            (HEAPS, dict(entry_size=0)),
            (HEAPS, dict(entry_size=0xFFFFFFF8)),
            (HEAPS, dict(first_count=0)),
            (HEAPS, dict(at=0xFFFFFFFF)),
            (ARENAS, dict(count=0xFFFFFFFF, capacity=0xFFFFFFFF)),
            (SNAPSHOTS, dict(count=1, capacity=0)),
        ]:
            with self.subTest(fields):
                self.assert_refused(self.plant(Image(self.sound).set(table, **fields)), "corrupt")

    def test_what_is_not_a_regular_file(self):
        os.mkfifo(self.directory / "pyarena-1-1-1")
        (self.directory / "pyarena-1-1-2").mkdir()
        (self.directory / "pyarena-1-1-3").symlink_to(self.sound)
        self.assert_refused(self.directory / "pyarena-1-1-1", "not a regular file")
        self.assert_refused(self.directory / "pyarena-1-1-2", "not a regular file")
        self.assert_refused(self.directory / "pyarena-1-1-3", "symbolic link")
        self.assertIn("skipped 3 files", self.arenatop("list").stderr)
        self.assertIn("Removed 1 ", self.arenatop("clean").stdout)

    def test_an_enormous_file_takes_bounded_memory(self):
        arenas = 1 << 18
        path = self.plant(
            Image(self.sound).set(ARENAS, first_count=arenas, count=arenas, capacity=arenas)
        )
        os.truncate(path, 1 << 40)
        output = self.arenatop("stats", path, "--json", preexec_fn=limit_memory).stdout
        self.assertEqual(output.count('"address"'), arenas)
        self.assertIn("mostly holes", self.arenatop("list").stderr)

    def test_links_to_one_segment_are_read_once(self):
        for number in range(3):
            os.link(self.sound, self.directory / f"pyarena-1-1-{number}")
        self.assertEqual(self.arenatop("list").stdout.count("puppet"), 1)

    def test_a_file_that_shrinks_under_the_reader(self):
        image = Image(self.sound)
        path = self.plant(image)
        stop = threading.Event()

        def meddle():
            with open(path, "r+b", buffering=0) as file:
                while not stop.is_set():
                    file.truncate(2000)
                    os.pwrite(file.fileno(), image.bytes, 0)

        meddler = threading.Thread(target=meddle)
        meddler.start()
        self.addCleanup(meddler.join)
        self.addCleanup(stop.set)
        for _ in range(40):
            self.assertIn(self.arenatop("stats", path, status=None).returncode, (0, 1))

    def test_random_damage_gives_valid_json_or_an_error(self):
        chance = random.Random(1)
        outcomes = set()
        for _ in range(80):
            image = Image(self.sound)
            for _ in range(20):
                at = chance.randrange(8, 6000)
                image.bytes[at : at + 4] = chance.choice(
                    [b"\xff" * 4, bytes(4), chance.randbytes(4)]
                )
            result = self.arenatop("stats", self.plant(image), "--json", status=None)
            outcomes.add(result.returncode)
            if result.returncode == 0:
                parts = json.loads(result.stdout, parse_constant=self.fail)["arena_bytes"]
                self.assertEqual(2 * parts["total"], sum(parts.values()))
        self.assertEqual(outcomes, {0, 1})

    def test_command_lines_stay_text(self):
        nasty = b'a\x1b]0;x\x07"\\\xff\xc2\x9b\xe2\x80\xae\xc3\xa9'
        puppet = Puppet(
            self.start([nasty, nasty + b"\nline"], {"LD_PRELOAD": LIBRARY}, executable=PUPPET)
        )
        self.assertEqual(self.stats(puppet.pid)["command"], 'a?]0;x?"\\???é')
        for arguments in [
            ["list"],
            ["list", "--json"],
            [puppet.pid],
            ["stats", puppet.pid, "--prometheus"],
        ]:
            self.assertTrue(self.arenatop(*arguments).stdout.replace("\n", "").isprintable())
        error = subprocess.run([ARENATOP, nasty], env=self.environment, capture_output=True).stderr
        self.assertTrue(error.decode().strip().isprintable())


unittest.main()
