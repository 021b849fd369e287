"""run's figures for a short command, and its budgets."""

import json
import os
import shutil
import signal
import subprocess
import unittest

from support import ARENATOP, JOB, MIB, Case, until


class Budgets(Case):
    def summary(self, *arguments, status=0, **options):
        result = self.arenatop("run", "-q", "--json", "s.json", *arguments, status=status, **options)
        self.errors = result.stderr
        return json.loads((self.home / "s.json").read_text())

    def static_program(self):
        source = "#include <stdlib.h>\n#include <string.h>\nint main(void){memset(malloc(1<<26),1,1<<26);}"
        command = "cc -static -fno-builtin -xc - -o static".split()
        subprocess.run(command, input=source, text=True, cwd=self.home, check=True)
        return "./static"

    def test_a_brief_peak_is_right(self):
        sites = dict(buffer="hold_buffer", small="build_list", large="build_list")
        for step, site in (sites | dict(threads="build_list", map="take_step")).items():
            for size in 4, 96:
                with self.subTest(step=step, size=size):
                    (job,) = self.summary(JOB, "small", 2, step, size, "buffer", 1)["processes"]
                    self.assertAlmostEqual(job["peak_bytes"], size * MIB, delta=max(MIB, size * MIB / 50))
                    self.assertIn(site, job["peak_sites"][0]["blame"]["function"])

    def test_an_ordinary_process_keeps_its_peak_too(self):
        puppet = self.puppet("alloc 64 600000", "free 600000")
        self.assertAlmostEqual(self.stats(puppet.pid)["peak_live_bytes"], 64 * 600000, delta=MIB)

    def test_a_small_leak_is_named_without_exact(self):
        summary = self.arenatop("run", JOB, "buffer", 64, "lose", 3000).stderr
        self.assertRegex(summary, r"(?s)Peak: 64.1 MiB.*hold_buffer.*Left at exit: about 32\d KiB.*lose_records")

    def test_exact_counts_and_bytes(self):
        steps = "small 3 lose 1000 resize 70000 libraries threads 4".split()
        for debug in "off", "on":
            (job,) = self.summary("--exact", JOB, *steps, env={"PYARENA_DEBUG": debug})["processes"]
            left = {}
            for site in job["left_sites"]:
                size, blocks = left.get(site["blame"]["function"], (0, 0))
                left[site["blame"]["function"]] = size + site["live_bytes"], blocks + site["live_blocks"]
            wanted = dict(lose_records=(100000, 1000), lose_resized=(70000, 1))
            self.assertEqual(left, wanted | dict(lose_through_libraries=(8 + 32 + 100, 3)))
            self.assertEqual((job["left_bytes"], job["left_blocks"], job["exact"]), (170140, 1004, True))
            built = job["peak_sites"][0]
            self.assertEqual((built["peak_bytes"], built["peak_error"]), (4 * MIB, 0))

    def test_a_clean_program_leaves_nothing(self):
        self.summary("--exact", "--max-left", 0, JOB, "runtimes", "threads", 4, "fork", "small", 1)
        self.summary("--exact", "--max-left", "0B", JOB, "buffer", 1, "exit", 0)

    def test_an_overflow_is_admitted_and_the_totals_hold(self):
        (job,) = self.summary("--exact", JOB, "branch", 17)["processes"]
        self.assertEqual((job["exact"], job["left_bytes"]), (False, 24 << 17))
        self.assertIn("no longer exact", self.arenatop("run", "--exact", JOB, "branch", 17).stderr)

    def test_exact_names_pythons_lines(self):
        (self.home / "a.py").write_text(
            "def fill():\n    return [bytes(1000) for _ in range(5000)]\n"
            "for name in 'b.py', 'c.py':\n"
            "    exec(compile('kept = kept + [bytes(3000) for _ in range(1000)]', name, 'exec'),"
            " space := {'kept': globals().get('space', {}).get('kept', [])})\n"
            "rows = fill()\n"
        )
        summary = self.summary("--exact", "/usr/bin/python3", "a.py", env={"PYTHONMALLOC": "malloc"})
        (job,) = summary["processes"]
        top = [(os.path.basename(s["blame"]["file"]), s["blame"]["line"]) for s in job["peak_sites"]]
        self.assertEqual((job["exact"], top[0], {*top[1:3]}), (True, ("a.py", 2), {("b.py", 1), ("c.py", 1)}))

    def test_each_budget_names_the_sites_to_blame(self):
        for option, low, high, site in [
            ("--max-peak", "60M", "66M", "hold_buffer"),
            ("--max-rss", "60M", "90M", "hold_buffer"),
            ("--max-left", "200k", "400k", "lose_records"),
        ]:
            job = JOB, "buffer", 64, "lose", 3000
            self.assertEqual(self.summary(option, high, *job)["budgets"][0]["result"], "kept")
            self.assertEqual(self.summary(option, low, *job, status=3)["budgets"][0]["result"], "exceeded")
            self.assertRegex(self.errors, f"(?s)over budget.*{option}.*{site}")
        self.summary("--max-peak", "1M", JOB, "buffer", 64, "exit", 7, status=7)

    def test_children_are_counted_one_by_one(self):
        rules = "".join(f"t{n}:\n\t@{JOB} buffer {n}; true\n" for n in range(1, 61))
        (self.home / "Makefile").write_text("all: " + " ".join(f"t{n}" for n in range(1, 61)) + "\n" + rules)
        summary = self.summary("--max-peak", "59.5M", "make", "-j4", status=3, env={"MAKEFLAGS": ""})
        self.assertEqual((summary["process_count"], summary["doubt"]), (121, ""))
        self.assertEqual([p["peak_bytes"] >> 20 for p in summary["processes"][:3]], [60, 59, 58])
        self.assertFalse([path for path in self.directory.iterdir() if path.is_dir()])

    def test_a_forked_child_answers_for_its_own_blocks(self):
        for mode in ["--exact"], []:
            summary = self.summary(*mode, JOB, "lose", 50000, "fork", "lose", 10000)
            child, parent = sorted(p["left_bytes"] for p in summary["processes"])
            self.assertAlmostEqual(child / parent, 0.2, delta=0 if mode else 0.12)

    def test_a_gate_never_passes_for_want_of_data(self):
        static = self.static_program()
        for command, words in [
            ([static], "left no figures"),
            (["env", static], "took no preload"),
            (["env", "-u", "LD_PRELOAD", JOB], "took no preload"),
            (["sh", "-c", f"{static}; true"], "took no preload"),
            (["env", "PYARENA_STATS=off", JOB], "took no preload"),
        ]:
            for option in "--max-peak", "--max-left":
                with self.subTest(command=command, option=option):
                    summary = self.summary(option, "32M", *command, status=1)
                    self.assertEqual(summary["budgets"][0]["result"], "unknown")
                    self.assertIn(words, self.errors)
        self.summary("--exact", "--max-left", "1M", JOB, status=1, env={"PYARENA_SAMPLE": "0"})
        script = f"mkfifo go; ({JOB} runtimes sleep 1500 >go 2>&- &); read -r line <go"
        self.summary("--max-left", "1M", "sh", "-c", script, status=1)
        self.assertIn("still running", self.errors)

    def test_a_saved_run_has_its_children_and_its_names(self):
        copy = shutil.copy(JOB, self.home)
        self.arenatop("run", "-o", "a.rec", "sh", "-c", f"{copy} buffer 32; {copy} lose 9000; true")
        os.unlink(copy)
        self.assertEqual(self.sites("a.rec", "--by=peak")[0]["blame"]["function"], "hold_buffer")
        self.assertEqual(self.sites("a.rec")[0]["blame"]["function"], "lose_records")
        stats = json.loads(self.arenatop("stats", "a.rec", "--tree", "--json").stdout)
        self.assertEqual([p["command"] for p in stats["processes"]], ["sh", "job", "job"])

    def test_nothing_of_the_users_is_overwritten_and_no_run_is_wasted(self):
        (self.home / "notes").write_text("precious")
        for option in "-o", "--json":
            self.assertIn("exists", self.refusal("run", option, "notes", "touch", "ran"))
            self.assertIn("cannot write", self.refusal("run", option, "no/such", "touch", "ran"))
            self.refusal("run", option, "new", "./absent", status=127)
        self.assertIn("500k", self.refusal("run", "--max-peak", "lots", "touch", "ran", status=2))
        self.assertEqual({path.name for path in self.home.iterdir()}, {"notes", "segments"})
        self.assertEqual((self.home / "notes").read_text(), "precious")
        for _ in range(2):
            self.arenatop("run", "-o", "a.rec", "true")

    def test_what_a_killed_run_left_is_cleaned(self):
        runner = self.start([ARENATOP, "run", "sh", "-c", "echo ready; read -r line"])
        runner.stdout.readline()
        self.arenatop("clean")
        self.assertEqual(len(list(self.directory.glob(".*/*/*"))), 1)
        runner.send_signal(signal.SIGKILL)
        runner.communicate()
        until(lambda: self.arenatop("clean") and not list(self.directory.iterdir()))


unittest.main()
