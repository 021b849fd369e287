"""Every resident byte is in its part, each cause has its diagnosis, and a trim is answered."""

import json
import os
import re
import shutil
import struct
import subprocess
import time
import unittest
from pathlib import Path

from support import ARENATOP, MIB, NOBODY, Case, until

PLANTED = 100 * MIB


def kernel_says(pid, name):
    text = Path(f"/proc/{pid}/smaps_rollup").read_text()
    return int(re.search(rf"^{name}: +(\d+)", text, re.M)[1]) << 10


class Parts(Case):
    def assert_planted(self, part, *lines, size=PLANTED, **env):
        puppet = self.puppet(**env)
        before = self.stats(puppet.pid)["memory"]
        puppet.do(*lines)
        stats = self.stats(puppet.pid)
        memory = stats["memory"]
        self.assertEqual((stats["detail"], stats["diagnosis"]["part"]), ("measured", part))
        self.assertAlmostEqual(memory[part] - before[part], size, delta=size / 10)
        self.assertEqual(sum(memory.values()), stats["rss_bytes"])
        self.assertEqual(sum(stats["rss_parts"].values()), stats["rss_bytes"])
        self.assertLess(memory["unknown"], stats["rss_bytes"] / 50)
        self.assertAlmostEqual(stats["rss_bytes"], kernel_says(puppet.pid, "Rss"), delta=MIB)
        self.assertAlmostEqual(stats["pss_bytes"], kernel_says(puppet.pid, "Pss"), delta=MIB)
        puppet.kill()
        return stats

    def test_small_blocks(self):
        stats = self.assert_planted("small_live", f"alloc 256 {PLANTED // 256}")
        self.assertEqual(stats["diagnosis"]["blame"]["function"], "keep_blocks")
        self.assert_planted("small_free", f"alloc 64 {PLANTED // 64}", "thin 32")

    def test_large_blocks_in_any_arena_or_in_mappings_of_their_own(self):
        for place in "", "worker ":
            for size in 4000, 200_000, 20 * MIB:
                with self.subTest(place=place, size=size):
                    self.assert_planted("large_live", f"{place}alloc {size} {PLANTED // size}")

    def test_holes_inside_glibc_are_blamed_on_the_blocks_between_them(self):
        for place in "", "thread ":
            stats = self.assert_planted(
                "large_free", f"{place}alloc 1100 {PLANTED // 1120 * 4 // 3}", "thin 4"
            )
            self.assertEqual(stats["diagnosis"]["cause"], "system")
            self.assertEqual(stats["diagnosis"]["blame"]["function"], "keep_blocks")
            self.assertIn("arenatop trim", stats["diagnosis"]["text"])

    def test_a_full_arena_is_not_blamed_for_the_holes_of_another(self):
        puppet = self.puppet("alloc 1100 60000", "thin 4", "worker alloc 2000 60000")
        (holes,) = self.sites(puppet.pid, "--by=pinned", "--class=large")
        stacks = self.sites(puppet.pid, "--by=pinned", "--class=large", "--group=stack")
        self.assertEqual(stacks[0]["frames"][2]["function"], "main")
        self.assertGreater(stacks[0]["pinned_bytes"], 0.8 * holes["pinned_bytes"])

    def test_stacks(self):
        stats = self.assert_planted("stacks", *[f"stack {MIB}"] * 100)
        self.assertEqual(stats["os_threads"], 101)
        self.assertIn("101 threads", stats["diagnosis"]["text"])

    def test_mappings(self):
        for part, verb in ("mappings", "map"), ("shared", "share"):
            stats = self.assert_planted(part, *[f"{verb} {MIB}"] * 100)
            self.assertEqual(stats["diagnosis"]["blame"]["function"], "map_pages")

    def test_files(self):
        path = Path(shutil.copy(ARENATOP, self.home))
        os.truncate(path, PLANTED)
        filesystem = subprocess.check_output(["stat", "-fc%T", path], text=True)
        self.assert_planted("shared" if "tmpfs" in filesystem else "files", f"file {path}")

    def test_it_needs_no_samples(self):
        self.assert_planted("large_live", f"alloc 200000 {PLANTED // 200000}", PYARENA_SAMPLE="0")

    def test_memory_that_is_untouched_or_only_read_is_in_no_part(self):
        lines = f"reserve {1 << 30}", f"glance {PLANTED}", *["reserve 100000"] * 500
        stats = self.assert_planted("mappings", *lines, f"map {PLANTED}")
        self.assertLess(stats["memory"]["large_live"], 4 * MIB)
        self.assertGreater(stats["large"]["live_bytes"], 1 << 30)

    def test_a_dead_process_has_its_heap_and_says_why(self):
        stats = self.stats(self.dead_segment("alloc 64 100000", "alloc 5000 1000"))
        self.assertEqual((stats["detail"], stats["rss_bytes"], stats["pss_bytes"]), ("heap", 0, 0))
        self.assertEqual(sum(stats["memory"].values()), stats["heap_bytes"])
        self.assertIn("has ended", stats["detail_text"])

    @unittest.skipUnless(os.geteuid() == 0, "changing user is not permitted here")
    def test_without_the_page_map_what_cannot_be_known_is_unknown(self):
        puppet = self.puppet("alloc 64 100000", f"reserve {1 << 30}", f"map {PLANTED}")
        self.segment_of(puppet).chmod(0o666)
        other = dict(user=NOBODY, program=shutil.copy(ARENATOP, self.home))
        path = self.segment_of(puppet)
        stats = json.loads(self.arenatop("stats", path, "--json", **other).stdout)
        self.assertEqual((stats["detail"], stats["memory"]["large_live"]), ("coarse", 0))
        self.assertAlmostEqual(stats["memory"]["unknown"], PLANTED, delta=2 * MIB)
        self.assertEqual(sum(stats["memory"].values()), stats["rss_bytes"])
        text = self.arenatop("stats", path, **other).stdout
        self.assertRegex(text, r"(?s)live large blocks +\?.*account is coarse")
        self.assertIn("owner or root", self.arenatop("trim", path, status=1, **other).stderr)

    @unittest.skipUnless(os.geteuid() == 0, "changing user is not permitted here")
    def test_the_user_and_the_title_are_those_of_now(self):
        puppet = self.puppet(argv=["/bin/server", "--with", "room for a title"])
        self.assertEqual(self.stats(puppet.pid)["title"], "server --with room for a title")
        puppet.do("title server: worker", f"user {NOBODY}")
        row = self.listing()[puppet.pid]
        self.assertEqual((row["uid"], row["title"]), (NOBODY, "server: worker"))


class Growth(Case):
    def test_stats_and_the_list_name_the_growing_part_at_first_sight(self):
        steps = {
            "stacks": f"stack {MIB // 2}",
            "mappings": f"map {MIB // 2}",
            "shared": f"share {MIB // 2}",
            "large_live": "alloc 65536 8",
            "small_live": "alloc 128 4096",
        }
        decoys = "alloc 256 200000", f"reserve {1 << 30}"
        pids = {part: self.puppet(*decoys, f"repeat {step}").pid for part, step in steps.items()}
        idle = self.puppet(*decoys).pid
        until(lambda: self.stats(idle)["age_seconds"] > 3)
        self.assertEqual(self.listing()[idle]["growth_bytes_per_second"], 0)
        for part, pid in pids.items():
            for row in self.stats(pid), self.listing()[pid]:
                diagnosis = row["diagnosis"]
                self.assertEqual((diagnosis["part"], diagnosis["growing"]), (part, True))
                mean = (row["memory"][part] - 256 * 200000 * (part == "small_live")) / row["age_seconds"]
                self.assertAlmostEqual(diagnosis["bytes_per_second"], mean, delta=0.6 * mean)
                self.assertIn("Next: ", diagnosis["text"])

    def test_recordings_and_metrics_have_the_parts(self):
        puppet = self.puppet(f"repeat map {MIB}")
        self.arenatop("record", puppet.pid, "-o", "a.rec", "-n", 8, "-d", "200ms")
        lines = self.arenatop("stats", "a.rec", "--json", "-n", 0).stdout.splitlines()
        first, *_, last = map(json.loads, lines)
        self.assertGreater(last["memory"]["mappings"], first["memory"]["mappings"] + 4 * MIB)
        self.assertEqual(self.stats("a.rec")["history"][-1]["rss_bytes"], last["rss_bytes"])
        text = self.arenatop("stats", "a.rec", "--prometheus").stdout
        metrics = re.findall(r'^pyarena_memory_bytes.*part="(\w+)"} (\d+)', text, re.M)
        self.assertEqual({part: int(size) for part, size in metrics}, last["memory"])


class Trim(Case):
    def hoarder(self):
        """glibc keeps what it has freed, since the user has told it to."""
        lines = "alloc 50000 1000", "free 1000"
        return self.puppet(*lines, MALLOC_TRIM_THRESHOLD_=str(1 << 30))

    def test_it_says_what_came_back(self):
        puppet = self.hoarder()
        puppet.do("leak 16 1")
        self.assertGreater(self.stats(puppet.pid)["memory"]["large_free"], 40 * MIB)
        self.assertRegex(self.arenatop("trim", puppet.pid).stdout, r"gave back 4\d\.\d MiB")
        stats = self.stats(puppet.pid)
        self.assertLess(stats["memory"]["large_free"], MIB)
        self.assertIn("trim", [event["kind"] for event in stats["events"]])

    def test_a_sleeper_trims_when_it_wakes(self):
        puppet = self.hoarder()
        self.assertIn("asleep", self.refusal("trim", puppet.pid, "--wait", "100ms"))
        puppet.do("alloc 64 1000")
        self.assertLess(self.stats(puppet.pid)["memory"]["large_free"], MIB)

    def test_no_value_harms_the_process_and_trims_are_rationed(self):
        puppet = self.puppet("leak 64 100")
        start = time.monotonic()
        with open(self.segment_of(puppet), "r+b", buffering=0) as segment:
            for value in [0xFFFFFFFF, 0, 1 << 31, *range(1, 50)]:
                os.pwrite(segment.fileno(), struct.pack("2I", value, value ^ 5), 2148)
                puppet.do("alloc 48 500", "free 500")
                time.sleep(0.01)
        events = self.stats(puppet.pid)["events"]
        trims = sum(event["repeats"] for event in events if event["kind"] == "trim")
        self.assertIn(trims, range(1, int(time.monotonic() - start) + 2))

    def test_what_cannot_be_asked(self):
        self.assertIn("has ended", self.refusal("trim", self.dead_segment()))
        self.arenatop("record", self.puppet().pid, "-o", "a.rec", "-n", 1)
        self.assertIn("recording", self.refusal("trim", "a.rec"))


unittest.main()
