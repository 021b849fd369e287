"""Segments keep to their share of a filesystem, and a living process is never taken for dead."""

import json
import shutil
import subprocess
import time
import unittest

from support import ARENATOP, BUILD, JOB, LIBRARY, MIB, NOBODY, PUPPET, Case, Puppet, live_blocks, until


class Guests(Case):
    def mount(self, kind, options):
        subprocess.run(["mount", "-t", kind, "-o", options, kind, self.directory], check=True)
        self.addCleanup(subprocess.run, ["umount", "-l", self.directory])

    def taken(self):
        return sum(path.stat().st_blocks * 512 for path in self.directory.glob("pyarena-*"))

    def test_hundreds_of_processes_share_an_eighth(self):
        self.mount("tmpfs", "size=64m")
        puppets = [self.puppet(PYARENA_SAMPLE="1K", PYARENA_STACKS="32") for _ in range(300)]
        for _ in range(3):
            for puppet in puppets:
                puppet.do("alloc 400 700", "thread alloc 48 10", "trim")
            time.sleep(0.2)
        self.assertLessEqual(self.taken(), 8 * MIB)
        self.assertLessEqual(sum(path.stat().st_size for path in self.directory.iterdir()), 8 * MIB)
        listing = self.listing()
        self.assertEqual({listing[puppet.pid]["state"] for puppet in puppets}, {"running"})
        self.assertEqual(listing[puppets[0].pid]["given_up"], [])
        self.assertLessEqual({"history", "sites"}, set(listing[puppets[-1].pid]["given_up"]))
        self.assertEqual(live_blocks(self.stats(puppets[-1].pid))[400], 2100)
        self.assertIn("gave up some history", self.arenatop("stats", puppets[-1].pid).stdout)
        self.assertIn("no room for sites", self.arenatop("sites", puppets[-1].pid).stdout)
        summary = self.arenatop("run", JOB, "small", 4).stderr
        self.assertRegex(summary, "gave up some [^.]*sites")
        self.assertNotIn("history", summary)

    def test_nothing_grows_in_a_filesystem_that_is_half_full(self):
        self.mount("tmpfs", "size=64m")
        (self.directory / "the host's").write_bytes(bytes(33 * MIB))
        puppet = self.puppet()
        before = self.taken()
        puppet.do("alloc 400 200000", "worker alloc 400 5000")
        self.assertEqual(self.taken(), before)
        stats = self.stats(puppet.pid)
        self.assertLessEqual({"pool_map", "threads"}, set(stats["given_up"]))
        self.assertAlmostEqual(live_blocks(stats)[400], 205000, delta=130)
        self.assertAlmostEqual(stats["live_bytes"], 205000 * 400, delta=MIB)

    def test_a_small_table_of_samples_is_thinned_in_a_child_too(self):
        self.mount("tmpfs", "size=64m")
        parent = self.puppet("alloc 400 50000", PYARENA_SAMPLE="4K")
        for _ in range(3):
            self.puppet()
        for pid in parent.pid, int(parent.do("fork")):
            until(lambda: pid in self.listing())
            top = until(lambda: json.loads(self.arenatop("sites", pid, "--json").stdout))[0]
            self.assertAlmostEqual(top["live_bytes"], 20e6, delta=5 * top["live_error"])
            self.assertLess(top["live_error"], 2e6)

    def test_the_dead_do_not_take_a_lone_services_share(self):
        self.mount("tmpfs", "size=64m")
        for _ in range(12):
            self.dead_segment()
        self.assertGreater(self.segment_of(self.puppet()).stat().st_size, MIB / 2)

    def test_a_process_that_drops_its_user_and_execs(self):
        library, program = shutil.copy(LIBRARY, self.home), shutil.copy(PUPPET, self.home)
        drop = f"setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups {program}"
        process = self.start(["sh", "-c", f"read -r go; exec {drop}"], {"LD_PRELOAD": library})
        until(lambda: process.pid in self.listing())
        follower = self.start([ARENATOP, "stats", str(process.pid), "--json", "-n0", "-d0.05"])
        follower.stdout.readline()
        print("go", file=process.stdin, flush=True)
        puppet = Puppet(process)
        (row,) = json.loads(self.arenatop("list", "--json").stdout)
        self.assertEqual((row["command"], row["state"], row["uid"]), ("puppet", "running", NOBODY))
        self.assertEqual(self.stats(puppet.pid)["command"], "puppet")
        until(lambda: json.loads(follower.stdout.readline())["command"] == "puppet")

    def test_a_process_that_execs_without_the_preload_is_not_dead(self):
        script = "unset LD_PRELOAD; exec " + PUPPET
        puppet = Puppet(self.start(["sh", "-c", script], {"LD_PRELOAD": LIBRARY}))
        self.assertEqual(self.listing(), {})
        self.assertIn("does not use pyarena", self.refusal("stats", puppet.pid))

    def expect_the_living_to_stay(self, start):
        living = [start() for _ in range(20)]
        for _ in range(100):
            start().kill()
        self.assertLess(len(list(self.directory.iterdir())), 70)
        self.assertIn("died", {row["state"] for row in self.listing().values()})
        self.arenatop("clean")
        states = {pid: row["state"] for pid, row in self.listing().items()}
        self.assertEqual(states, {puppet.pid: "running" for puppet in living})
        self.assertGreater(self.stats(living[0].pid)["rss_bytes"], 0)

    def test_on_overlayfs(self):
        layers = self.home / "layers"
        layers.mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "tmpfs", layers], check=True)
        self.addCleanup(subprocess.run, ["umount", "-l", layers])
        for name in "luw":
            (layers / name).mkdir()
        try:
            self.mount("overlay", f"lowerdir={layers}/l,upperdir={layers}/u,workdir={layers}/w")
        except subprocess.CalledProcessError:
            self.skipTest("overlayfs is not supported here")
        self.expect_the_living_to_stay(self.puppet)

    def test_where_locks_are_refused(self):
        command = [BUILD / "tests/hosts/host", "run_on_the_oldest_kernel"]
        settings = {"RUN": PUPPET, "RUN_PRELOAD": LIBRARY}
        self.expect_the_living_to_stay(lambda: Puppet(self.start(command, settings)))


unittest.main()
