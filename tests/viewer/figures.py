"""list, stats and clean tell the truth about real processes."""

import json
import math
import os
import shutil
import signal
import struct
import time
import unittest

from support import ARENATOP, ARENAS, EVENTS, HISTORY, MIB, NOBODY, PUPPET, SNAPSHOTS
from support import Case, Image, Puppet, live_blocks, until


class Figures(Case):
    def test_a_late_reader_of_a_stopped_process_sees_exact_live_blocks(self):
        puppet = self.puppet("worker trim", "thread trim")
        before = live_blocks(self.stats(puppet.pid))
        puppet.do("alloc 40 1000", "thread alloc 200 777", "thread alloc 512 300", "free 100")
        puppet.do("alloc 16 50", "thread free 7")
        os.kill(puppet.pid, signal.SIGSTOP)
        after = live_blocks(self.stats(puppet.pid))
        gained = {size: after[size] - before[size] for size in after if after[size] != before[size]}
        self.assertEqual(gained, {16: 43, 48: 1000, 208: 777, 512: 200})

    def test_the_bytes_add_up_while_the_process_allocates(self):
        puppet = self.puppet("alloc 80 200000", "free 90000", "alloc 5000 100", "leak 112 3000")
        lines = self.arenatop(
            "stats", puppet.pid, "--json", "-n", 12, "-d", 0.02
        ).stdout.splitlines()
        self.assertEqual(len(lines), 12)
        for stats in map(json.loads, lines):
            parts = stats["arena_bytes"]
            total = parts.pop("total")
            self.assertEqual(sum(parts.values()), total)
            self.assertEqual(total, len(stats["arenas"]) * 64 * stats["pool_bytes"])
            self.assertGreaterEqual(parts["live"], 80 * 110000)
            self.assertEqual(sum(stats["rss_parts"].values()), stats["rss_bytes"])
            self.assertEqual(
                sum(a["used_pools"] for a in stats["arenas"]),
                sum(c["pools"] for c in stats["classes"]),
            )
            self.assertAlmostEqual(stats["large"]["live_bytes"], 500000, delta=20000)

    def test_each_cause_is_diagnosed(self):
        for lines, cause, size in [
            (["alloc 64 100"], "none", 0),
            (["alloc 64 400000", "alloc 32 1000"], "live", 64),
            (["alloc 96 400000", "thin 50"], "fragmentation", 96),
            (["alloc 100000 300"], "large", 0),
            ([f"map {40 * MIB}"], "outside", 0),
        ]:
            with self.subTest(cause):
                diagnosis = self.stats(self.puppet(*lines).pid)["diagnosis"]
                self.assertEqual((diagnosis["cause"], diagnosis["size"]), (cause, size))

    def with_past(self, lines, seconds, past):
        """The stats of a puppet that lived for `seconds`, with past(t) in its ring: the live blocks
        of 32 and 64 B, the share of its 64 B pools that they fill, and its large bytes."""
        image = Image(self.dead_segment(*lines))

        def snapshot(small, medium, fill, large):
            pools = [0, small * 32, 0, medium * 64 / fill] + [0] * 28
            pools = [math.ceil(size / image.get("pool_size")) for size in pools]
            return struct.pack("64Q32I3Q", 0, small, 0, medium, *[0] * 60, *pools, 0, 0, large)

        struct.pack_into("Q", image.bytes, 80, seconds * 10**9)
        image.replace_ring(HISTORY, 968, [])
        image.replace_ring(SNAPSHOTS, 968, [(t, snapshot(*past(t))) for t in range(seconds)])
        return self.stats(self.plant(image))

    def test_a_growing_class_is_blamed_beside_a_bigger_steady_one(self):
        lines = ["alloc 32 900000", "alloc 64 100000"]
        stats = self.with_past(lines, 100, lambda t: (900000, 1000 * t, 1, 0))
        self.assertEqual((stats["diagnosis"]["size"], stats["diagnosis"]["growing"]), (64, True))
        self.assertEqual([row["age_seconds"] for row in stats["history"]], list(range(40, 101)))
        self.assertEqual(stats["history"][10]["live"], 32 * 900000 + 64 * 50000)

        step = self.with_past(lines, 100, lambda t: (900000, 100000 * (t > 90), 1, 0))
        self.assertEqual((step["diagnosis"]["size"], step["diagnosis"]["growing"]), (32, False))

        young = self.with_past(lines, 50, lambda t: (900000 * (t > 5), 2000 * t, 1, 0))
        self.assertRegex(
            young["diagnosis"]["text"], r"\+12\d KiB/s.*64 B class has 100% of the gain"
        )

    def test_growth_does_not_hide_fragmentation(self):
        # Every pool keeps a survivor, as the past assumes: a classic one holds only 64 blocks.
        lines = ["alloc 64 1024000", "thin 50", "alloc 50000 100"]
        sudden = self.with_past(lines, 100, lambda t: (0, 20480 * (t > 70), 0.02, 50000 * t))
        self.assertEqual(sudden["diagnosis"]["cause"], "fragmentation")
        old = self.with_past(lines, 100, lambda t: (0, 20480, 0.02, 50000 * t))
        self.assertRegex(
            old["diagnosis"]["text"], "large blocks.*growing.*Fragmentation takes another"
        )

    def test_a_killed_process_leaves_its_figures_and_history(self):
        puppet = self.puppet("alloc 400 5000", "leak 64 20000")
        until(lambda: self.stats(puppet.pid)["age_seconds"] > 1.2)
        puppet.kill()
        stats = self.stats(puppet.pid)
        self.assertEqual((stats["state"], stats["command"]), ("died", "puppet"))
        self.assertEqual(live_blocks(stats)[400], 5000)
        self.assertLess(stats["history"][0]["live"], stats["history"][-1]["live"])
        self.assertEqual(self.listing()[puppet.pid]["state"], "died")
        self.assertRegex(
            self.arenatop(puppet.pid).stdout, r"(?s)died after.* 400 B +5,000 .*HISTORY"
        )

    def test_stats_follows_through_exec_to_the_end(self):
        puppet = self.puppet("alloc 400 5000")
        follower = self.start([ARENATOP, "stats", str(puppet.pid), "--json", "-d", "0.02"])
        readings = map(json.loads, follower.stdout)
        self.assertEqual(live_blocks(next(readings))[400], 5000)
        puppet.do(f"exec {PUPPET}", "alloc 400 7")
        next(stats for stats in readings if live_blocks(stats)[400] == 7)
        puppet.exit()
        self.assertEqual(list(readings)[-1]["state"], "exited")
        self.assertEqual(follower.wait(), 0)

    def test_a_forked_child_is_listed_with_what_it_inherited(self):
        puppet = self.puppet("alloc 400 5000")
        child = int(puppet.do("fork"))
        until(lambda: child in self.listing() and live_blocks(self.stats(child))[400] == 5000)
        self.assertEqual(self.listing()[child]["parent_pid"], puppet.pid)

    def test_threads_are_told_apart(self):
        puppet = self.puppet("alloc 64 5000", "worker free 3000")
        main, worker = self.stats(puppet.pid)["threads"]
        self.assertEqual((main["tid"], main["frees"], worker["allocs"]), (puppet.pid, 0, 0))
        # A thread that only frees gets no heap, and so no counters, for its first few blocks.
        self.assertIn(worker["frees"], range(2900, 3001))
        self.assertGreater(worker["remote_frees"], 2000)

    def test_generations_and_collections_are_shown(self):
        plain = self.dead_segment()
        self.assertEqual(self.stats(plain)["generations"], [])
        path = self.plant(Image(plain).with_collector())
        stats = self.stats(path)
        young = stats["generations"][0]
        self.assertEqual((young["count"], young["threshold"], young["collected"]), (350, 700, 9000))
        self.assertEqual(young["total_pause_seconds"], 0.005)
        self.assertEqual([(e["kind"], e["repeats"]) for e in stats["events"]], [("collection", 3)])
        self.assertIn("freed 75 of 300", stats["events"][0]["text"])
        self.assertRegex(self.arenatop("stats", path).stdout, r"350/700 +120 +9,000 +5.00 ms")

    def test_figures_that_may_mislead_say_so(self):
        plain = self.dead_segment()
        self.assertNotRegex(self.arenatop("stats", plain).stdout, "guard bytes|too low")
        self.assertIn("too low", self.arenatop(self.plant(Image(plain).set(flags=1))).stdout)
        self.assertIn("guard bytes", self.arenatop(self.puppet(PYARENA_DEBUG="1").pid).stdout)

    def test_a_part_that_is_off_is_named(self):
        plain = self.dead_segment()
        self.assertNotIn("large blocks is off", self.arenatop("stats", plain).stdout)
        self.assertTrue(self.stats(plain)["caches_large"] and self.stats(plain)["purges_large"])
        unknown = self.plant(Image(plain).set(flags=8))
        self.assertIn("Caching and purging", self.arenatop("stats", unknown).stdout)
        self.assertFalse(self.stats(unknown)["caches_large"])
        tuned = self.puppet(MALLOC_TRIM_THRESHOLD_="100000").pid
        self.assertIn("Purging of large blocks is off", self.arenatop("stats", tuned).stdout)
        self.assertFalse(self.stats(tuned)["purges_large"])

    def test_an_empty_class_does_not_speak_for_the_others(self):
        puppet = self.puppet("alloc 400 100000")
        self.assertIn("of this class", self.arenatop("sites", puppet.pid, "--class", 64).stdout)

    def test_a_torn_record_is_lost_and_not_shown(self):
        image = Image(self.dead_segment())
        image.replace_ring(EVENTS, 64, [(0, struct.pack("2Q", 7, pid)) for pid in (11, 22, 33)])
        whole = self.stats(self.plant(image))["ring"]
        image.bytes[image.get("at", EVENTS) + 64 + 32] ^= 1
        stats = self.stats(self.plant(image))
        self.assertEqual(
            (stats["ring"]["records"], stats["ring"]["lost"]), (whole["records"] - 1, 1)
        )
        self.assertEqual(
            [e["text"] for e in stats["events"]], ["from process 11", "from process 33"]
        )

    def test_entries_that_have_grown_still_read(self):
        image = Image(self.dead_segment())
        pools = struct.pack("64I", *[2 << 16 | 5] * 64)
        image.replace_table(ARENAS, 264, (pools + b"\xff" * 8) * 3)
        self.assertEqual(
            [a["used_bytes"] for a in self.stats(self.plant(image))["arenas"]], [64 * 5 * 16] * 3
        )


class Targets(Case):
    def test_a_target_is_a_pid_a_name_or_a_path(self):
        puppet = self.puppet(argv=["/some/where/unique", "an", "argument"])
        for target in [puppet.pid, "unique", self.segment_of(puppet)]:
            stats = self.stats(target)
            self.assertEqual((stats["pid"], stats["arguments"]), (puppet.pid, "an argument"))
        self.assertRegex(self.arenatop().stdout, rf"{puppet.pid} .* running .* unique an argument")

    def test_a_pid_is_found_in_another_directory(self):
        puppet = self.puppet(PYARENA_DIR=str(self.home))
        self.assertEqual(self.stats(puppet.pid)["state"], "running")

    def test_refusals_name_cause_and_cure(self):
        twins = [self.puppet(), self.puppet()]
        bare = Puppet(self.start([PUPPET]))
        silent = self.puppet(PYARENA_STATS="off")
        newer = self.plant(
            Image(self.segment_of(twins[0])).set(version=3), "pyarena-1-2147483000-1"
        )
        for target, words in [
            (2**31 - 1, "no process.*arenatop list"),
            (bare.pid, "does not use pyarena.*LD_PRELOAD"),
            (silent.pid, "publishes no segment.*PYARENA_STATS"),
            ("puppet", f"2 processes.*{twins[1].pid}"),
            ("lsit", "not a command.*--help"),
            (newer, "format 3 is newer.*upgrade"),
            (2147483000, "format 3 is newer.*upgrade"),
        ]:
            with self.subTest(target):
                self.assertRegex(self.refusal("stats", target), words)
        self.assertRegex(
            self.refusal("list", env={"PYARENA_DIR": str(self.home / "absent")}),
            "absent.*set PYARENA_DIR",
        )

    def test_no_permission(self):
        puppet = self.puppet()
        self.segment_of(puppet).chmod(0)
        options = (
            dict(user=NOBODY, program=shutil.copy(ARENATOP, self.home)) if os.geteuid() == 0 else {}
        )
        self.assertRegex(self.refusal("stats", puppet.pid, **options), "permission.*root")
        self.assertRegex(self.arenatop("list", **options).stderr, "permission.*root")

    def test_wrong_usage_has_status_2(self):
        for line in [
            "--nonsense",
            "a b",
            "stats",
            "stats 1 -n x",
            "stats 1 -d 0",
            "stats 1 -d nan",
            "stats 1 -n",
            "stats 1 --json --prometheus",
            "list 1",
            "clean 1",
            "run",
            "record 1",
            "record 1 -o x --max-size lots",
            "serve --listen 127.0.0.1:99999",
            "help me",
        ]:
            with self.subTest(line):
                self.assertIn("--help", self.refusal(*line.split(), status=2))

    def test_wrong_usage_is_named(self):
        for line, words in [
            ("-d 2 list", "the command comes first"),
            ("-d 2 stats 1", "the command comes first"),
            ("sites 1 --class big", "--class takes .* or 'large'"),
        ]:
            with self.subTest(line):
                self.assertRegex(self.refusal(*line.split(), status=2), words)

    def test_a_full_disk_is_a_failure(self):
        with open("/dev/full", "w") as full:
            self.assertEqual(
                self.start([ARENATOP, "list", "--json"], stdout=full, stderr=full).wait(), 1
            )


class Clean(Case):
    def test_only_dead_segments_go(self):
        stopped = self.puppet()
        os.kill(stopped.pid, signal.SIGSTOP)
        bystander = self.directory / "pyarena-notes"
        newborn = self.directory / "pyarena-1-2-3"
        stillborn = self.directory / "pyarena-1-2-4"
        link = self.directory / "pyarena-1-2-5"
        for path in bystander, newborn, stillborn:
            path.touch()
        os.utime(stillborn, (0, time.time() - 60))
        link.symlink_to(bystander)
        dead = self.dead_segment()
        self.assertIn(str(dead), self.arenatop("clean", "--dry-run").stdout)
        self.assertIn("Removed 2 ", self.arenatop("clean").stdout)
        self.assertEqual(
            set(self.directory.iterdir()), {self.segment_of(stopped), bystander, newborn, link}
        )


unittest.main()
