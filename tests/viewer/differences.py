"""diff, the moments of a recording, and arguments as people type them."""

import gzip
import json
import os
import shutil
import subprocess
import unittest

from support import ARENATOP, JOB, LIBRARY, MIB, PUPPET, RECORDING, SOURCE, Case, Puppet


class Differences(Case):
    def diff(self, *targets):
        return json.loads(self.arenatop("diff", "--json", *targets).stdout)

    def test_two_builds_compare_though_their_lines_have_moved(self):
        (self.home / "job.cc").write_text("\n" * 7 + (SOURCE / "tests/viewer/job.cc").read_text())
        subprocess.run("c++ -g -fno-builtin -pthread job.cc -o next -ldl".split(), cwd=self.home, check=True)
        self.arenatop("run", "--exact", "-o", "a.rec", JOB, "resize", 5000, "lose", 10, "buffer", 8)
        self.arenatop("run", "--exact", "-o", "b.rec", "./next", "resize", 5000, "lose", 510, "buffer", 6)
        os.unlink(self.home / "next")
        change = self.diff("a.rec", "b.rec")
        sites = [(s["blame"]["function"], s["change_bytes"], s["peak"]["change_bytes"]) for s in change["sites"]]
        self.assertEqual(sites[:2], [("hold_buffer", 0, -2 * MIB), ("lose_records", 50000, 50000)])
        self.assertIn(("lose_resized", 0, 0), sites)
        totals = {total["name"]: total["change_bytes"] for total in change["totals"]}
        self.assertEqual((totals["left"], totals["peak"]), (50000, 50000 - 2 * MIB))
        self.assertRegex(self.arenatop("diff", "a.rec", "b.rec").stdout, r"\+48.8 KiB .* lose_records")

    def test_runs_that_are_alike_differ_within_the_error(self):
        for name in "abcd":
            self.arenatop("run", "-o", f"{name}.rec", JOB, "lose", 200000)
        pairs = []
        for a, b in "ab", "bc", "cd", "da", "ac", "bd":
            # By name: when two runs take as many samples, it need not come first.
            sites = self.diff(f"{a}.rec", f"{b}.rec")["sites"]
            pairs.append(next(site for site in sites if site["blame"]["function"] == "lose_records"))
        self.assertTrue(any(site["within_error"] for site in pairs))
        for site in pairs:
            self.assertLess(abs(site["change_bytes"]), 5 * site["error_bytes"])
            self.assertLess(site["error_bytes"], 0.2 * site["after_bytes"])

    def test_a_small_change_shows_beside_a_big_site_that_stays(self):
        puppet = self.puppet("alloc 256 800000")
        self.arenatop("record", puppet.pid, "-o", "a.rec", "-n", 1)
        puppet.do("sleep 20", "alloc 256 48000", f"map {30 * MIB}")
        change = self.diff("a.rec", puppet.pid)
        self.assertEqual([part["name"] for part in change["parts"][:2]], ["mappings", "small_live"])
        self.assertAlmostEqual(change["parts"][0]["change_bytes"], 30 * MIB, delta=MIB)
        mapped, small = change["sites"]
        self.assertEqual((mapped["blame"]["function"], small["within_error"]), ("map_pages", False))
        self.assertLess(small["error_bytes"], 4 * MIB)
        self.assertAlmostEqual(small["change_bytes"], 256 * 48000, delta=5 * small["error_bytes"] + MIB)

    def test_moments_of_a_recording(self):
        def live(target):
            return {row["size"]: row["live_blocks"] for row in self.stats(target)["classes"]}[96]

        self.assertEqual([live(f"{RECORDING}@{at}") for at in ("start", "0", "end", "-0s")], [0, 0, 4000, 4000])
        whole = self.diff(RECORDING)
        self.assertEqual(whole, self.diff(f"{RECORDING}@start", f"{RECORDING}@end"))
        self.assertEqual(whole, self.diff(RECORDING, RECORDING))
        self.assertEqual((whole["before"]["state"], whole["after"]["state"]), ("running", "died"))
        self.assertIn("covers only", self.refusal("stats", f"{RECORDING}@1h"))
        self.assertIn("a moment is like", self.refusal("stats", f"{RECORDING}@noon"))
        self.assertIn("two targets", self.refusal("diff", self.puppet().pid))

    def test_a_recording_reads_the_same_without_the_binaries(self):
        copy = shutil.copy(PUPPET, self.home)
        puppet = Puppet(self.start([copy], {"LD_PRELOAD": LIBRARY}))
        puppet.do("alloc 400 50000")
        self.arenatop("record", puppet.pid, "-o", "a.rec", "-n", 2, "-d", "10ms")
        before = self.arenatop("sites", "a.rec@start", "--json").stdout
        puppet.kill()
        os.unlink(copy)
        self.assertEqual(self.arenatop("sites", "a.rec@start", "--json").stdout, before)
        self.assertEqual(json.loads(before)[0]["blame"]["function"], "keep_blocks")


class Typing(Case):
    def test_export_goes_by_the_ending(self):
        pid = self.puppet("alloc 400 50000").pid
        for name in "h.pb.gz", "h.pprof", "heap", "heap.1234", "h.folded", "H.TXT":
            self.arenatop("export", pid, "-o", name)
            written = (self.home / name).read_bytes()
            is_text = name in ("h.folded", "H.TXT")
            self.assertIn(b"keep_blocks", written if is_text else gzip.decompress(written))
        for name in "h.svg", "h.html", "h.json":
            self.assertIn("cannot write", self.refusal("export", pid, "-o", name, status=2))
            self.assertFalse((self.home / name).exists())
        self.arenatop("export", pid, "-o", "h.svg", "--format", "pprof")
        self.assertIn(".html", self.refusal("report", pid, "-o", "night.rec", status=2))

    def test_a_mistyped_command_gets_a_suggestion(self):
        for line, meant in [
            ("lsit", "list"),
            ("stat 1", "stats"),
            ("site 1 --by growth", "sites"),
            ("reprot 1 -o a.html", "report"),
            ("RUN -- true", "run"),
            ("help dif", "diff"),
        ]:
            self.assertIn(f"did you mean '{meant}'", self.refusal(*line.split(), status=None))
        self.assertNotIn("did you mean", self.refusal("postgres"))

    def test_the_report_goes_to_stdout_after_the_programs_own_output(self):
        env = {"LD_PRELOAD": LIBRARY, "PYARENA_REPORT": "stdout"}
        for command in [JOB, "runtimes"], [ARENATOP, "--version"], ["ls", "/"]:
            result = self.arenatop(*command[1:], program=command[0], env=env)
            self.assertRegex(result.stdout, r"(?s)^.+\npyarena report: pid .*cached_bytes \d+\n$")
        self.assertFalse((self.home / "stdout").exists())


unittest.main()
