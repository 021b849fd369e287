"""A process and its descendants, as one."""

import json
import unittest

from support import MIB, Case, until


class Services(Case):
    def setUp(self):
        super().setUp()
        self.master = self.puppet("alloc 100000 1000", "alloc 64 320000", argv=["server"])
        self.idle = [int(self.master.do("fork")) for _ in range(2)]
        self.stranger = self.puppet("alloc 64 800000")

    def sum(self, *target, count=3):
        def whole():
            stats = json.loads(self.arenatop("stats", "--json", *target).stdout)
            return len(stats.get("processes", [])) == count and stats

        return until(whole)

    def test_a_name_or_tree_sums_shared_pages_once(self):
        for stats in self.sum("server"), self.sum(self.master.pid, "--tree"):
            self.assertEqual([p["pid"] for p in stats["processes"]], [self.master.pid, *self.idle])
            self.assertAlmostEqual(stats["pss_bytes"], 118 * MIB, delta=6 * MIB)
            self.assertAlmostEqual(stats["memory"]["large_live"], 10**8, delta=2 * MIB)
            self.assertEqual(sum(stats["memory"].values()), stats["rss_bytes"])
            self.assertGreater(sum(p["rss_bytes"] for p in stats["processes"]), 340 * MIB)
        self.assertNotIn("processes", self.stats(self.master.pid))

    def test_inherited_blocks_count_once_even_after_the_parent_has_freed_them(self):
        self.sum("server")
        (alone,) = self.sites(self.master.pid)
        (merged,) = self.sites("server")
        self.assertEqual(merged["live_bytes"], alone["live_bytes"])
        self.master.do("free 400000")
        (merged,) = self.sites(self.master.pid, "--tree")
        self.assertEqual((merged["live_bytes"], merged["pid"]), (alone["live_bytes"], self.idle[0]))

    def test_sites_of_several_processes_add_up(self):
        worker = int(self.master.do(f"child alloc {20 * MIB} 2"))
        until(lambda: self.sum("server", count=4)["processes"][-1]["live_bytes"] > 150 * MIB)
        (alone,), (merged,) = self.sites(self.master.pid), self.sites("server")
        self.assertAlmostEqual(merged["live_bytes"] - alone["live_bytes"], 40 * MIB, delta=MIB)
        self.assertEqual(merged["processes"], 2)
        self.assertRegex(self.arenatop("list", "--tree").stdout, rf"\n *{worker} .* `-server\n")

    def test_the_growing_worker_is_named(self):
        worker = int(self.master.do("child leak 50000 4"))
        until(lambda: self.sum("server", count=4)["diagnosis"]["growing"])
        stats = self.sum("server", count=4)
        self.assertEqual(stats["diagnosis"]["pid"], worker)
        self.assertEqual([p["pid"] for p in stats["processes"] if p["growth_bytes_per_second"]], [worker])
        self.assertIn(f"Process {worker} is growing", self.arenatop("server").stdout)

    def test_a_command_for_one_process_says_so(self):
        self.sum("server")
        self.assertIn(f"such as {self.master.pid}", self.refusal("record", "server", "-o", "a.rec"))
        self.puppet(argv=["server"])
        self.assertIn("not one family", self.refusal("stats", "server"))


unittest.main()
