"""record, and reading what it wrote."""

import json
import os
import shutil
import signal
import struct
import subprocess
import unittest
import zlib
from pathlib import Path

from support import ARENATOP, LIBRARY, NOBODY, PUPPET, RECORDING, Case, Puppet, live_blocks, until


class Recording(Case):
    def readings(self, path):
        return [
            json.loads(line)
            for line in self.arenatop("stats", path, "--json", "-n", 0).stdout.splitlines()
        ]

    def record(self, puppet):
        self.path = self.home / "out.rec"
        command = [ARENATOP, "record", str(puppet.pid), "-o", self.path, "-d", "0.01"]
        recorder = self.start(command, stderr=subprocess.PIPE)
        until(lambda: self.path.exists() and self.path.stat().st_size > 0)
        return recorder

    def test_a_recording_ends_as_the_process_did(self):
        puppet = self.puppet("alloc 400 1000")
        recorder = self.record(puppet)
        puppet.do("alloc 400 90000", "thread free 500")
        puppet.kill()
        self.assertEqual(recorder.wait(), 0)
        first, *_, last = self.readings(self.path)
        self.assertEqual((first["state"], live_blocks(first)[400]), ("running", 1000))
        self.assertGreater(first["rss_bytes"], 0)
        segment = self.stats(puppet.pid)
        for key in ["state", "classes", "arenas", "arena_bytes", "large", "threads", "events"]:
            self.assertEqual(last[key], segment[key])
        held = [
            [
                (site["live_bytes"], site["frames"])
                for site in json.loads(self.arenatop("sites", target, "--json").stdout)
            ]
            for target in (self.path, puppet.pid)
        ]
        self.assertTrue(held[0])
        self.assertEqual(*held)

    def test_an_interrupt_ends_it_cleanly(self):
        recorder = self.record(self.puppet())
        recorder.send_signal(signal.SIGTERM)
        self.assertEqual(recorder.wait(), 0)
        self.assertEqual(self.arenatop("stats", self.path).stderr, "")

    def test_an_idle_process_costs_little_and_key_frames_chain(self):
        puppet = self.puppet("alloc 64 500000")
        self.arenatop("record", puppet.pid, "-o", "idle.rec", "-n", 260, "-d", 0.01)
        self.assertLess((self.home / "idle.rec").stat().st_size, 260 * 200)
        readings = self.readings("idle.rec")
        self.assertEqual([live_blocks(stats)[64] for stats in readings], [500000] * 260)

    def test_the_size_cap_holds(self):
        puppet = self.puppet("leak 64 1000")
        result = self.arenatop(
            "record", puppet.pid, "-o", "cap.rec", "-d", 0.01, "--max-size", "4 KiB"
        )
        self.assertIn("--max-size", result.stderr)
        self.assertLessEqual((self.home / "cap.rec").stat().st_size, 4096)
        self.assertGreater(len(self.readings("cap.rec")), 1)

    def test_no_file_is_overwritten_unasked(self):
        puppet = self.puppet()
        precious = self.home / "precious"
        precious.write_text("words")
        self.assertIn("--force", self.refusal("record", puppet.pid, "-o", precious, "-n", 1))
        self.refusal("record", 2**31 - 1, "-o", precious, "--force")
        self.assertEqual(precious.read_text(), "words")
        self.assertIn(
            "segment itself",
            self.refusal("record", puppet.pid, "-o", self.segment_of(puppet), "-f"),
        )
        self.arenatop("record", puppet.pid, "-o", precious, "-n", 1, "--force")
        self.assertEqual(self.stats(precious)["pid"], puppet.pid)

    def test_one_that_cannot_begin_touches_no_file(self):
        puppet = self.puppet()
        precious = self.home / "precious"
        precious.write_text("words")
        for name in "precious", "new.rec":
            self.assertIn(
                "raise --max-size",
                self.refusal("record", puppet.pid, "-o", name, "--force", "--max-size", 10),
            )
        self.assertEqual(precious.read_text(), "words")
        self.assertFalse((self.home / "new.rec").exists())

    def test_a_failure_says_what_was_saved(self):
        puppet = self.puppet()
        recorder = self.record(puppet)
        with open(self.segment_of(puppet), "r+b") as segment:
            segment.write(b"scribble")
        self.assertEqual(recorder.wait(), 1)
        saved = len(self.readings(self.path))
        self.assertRegex(recorder.stderr.read(), f"the first {saved} readings in .* are whole")

    def test_millions_of_readings_are_all_reached(self):
        def frame(flags, packed, unpacked_size):
            rest = struct.pack("<IIIQ", flags, len(packed), unpacked_size, 0)
            return struct.pack("I", zlib.crc32(rest)) + rest + packed

        whole = Path(RECORDING).read_bytes()
        packed_size, unpacked_size = struct.unpack_from("II", whole, 24)
        key = frame(1, whole[40 : 40 + packed_size], unpacked_size)
        chain = key + frame(0, zlib.compress(b""), 0) * 255
        with open(self.home / "long.rec", "wb") as file:
            file.writelines([whole[:16], *[chain] * (1 << 14), whole[16:]])
        self.assertEqual(self.stats("long.rec")["state"], "died")

    def test_every_command_says_that_one_was_cut_short(self):
        (self.home / "cut.rec").write_bytes(Path(RECORDING).read_bytes()[:-5])
        for line in "cut.rec", "stats cut.rec", "sites cut.rec", "export cut.rec -o profile":
            with self.subTest(line):
                self.assertIn("its first 4 readings", self.arenatop(*line.split()).stderr)

    @unittest.skipUnless(os.geteuid() == 0, "only root has rights to give up")
    def test_root_looks_names_up_with_the_rights_of_the_file_s_owner(self):
        program = shutil.copy(PUPPET, self.home)
        os.chmod(program, 0o700)
        puppet = Puppet(self.start([program], {"LD_PRELOAD": LIBRARY}))
        puppet.do("alloc 400 100000")
        puppet.kill()
        segment = self.segment_of(puppet)
        for owner, words in (0, "keep_blocks"), (NOBODY, "puppet has no names"):
            os.chown(segment, owner, owner)
            self.arenatop("record", segment, "-o", f"{owner}.rec")
            for target in segment, f"{owner}.rec":
                self.assertIn(words, self.arenatop("sites", target).stdout)

    def test_one_cut_short_still_opens(self):
        whole = Path(RECORDING).read_bytes()
        counts = set()
        for size in range(9, len(whole), 97):
            for tail in b"", bytes(len(whole) - size):
                (self.home / "cut.rec").write_bytes(whole[:size] + tail)
                result = self.arenatop("stats", "cut.rec", "--json", "-n", 0, status=None)
                counts.add(len(result.stdout.splitlines()))
                self.assertEqual(result.returncode, 0 if result.stdout else 1)
        self.assertLessEqual({0, 1, 2, 3}, counts)

    def test_a_newer_format_is_named(self):
        newer = bytearray(Path(RECORDING).read_bytes())
        struct.pack_into("I", newer, 8, 2)
        (self.home / "newer.rec").write_bytes(newer)
        self.assertRegex(self.refusal("newer.rec"), "format 2 is newer.*upgrade")


unittest.main()
