"""Reports, in headless Chromium: clicks and keys go in, and the page is read."""

import re
import tempfile
import unittest

from browser import Browser
from support import JOB, MIB, RECORDING, Case, until


class Report(Case):
    @classmethod
    def setUpClass(cls):
        profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        cls.addClassCleanup(profile.cleanup)
        cls.browser = Browser(profile.name)
        cls.addClassCleanup(cls.browser.close)

    def open(self, *targets, scheme="light"):
        self.arenatop("report", *targets, "-o", "report.html")
        self.browser.open(self.home / "report.html", scheme)
        return self.browser

    def tearDown(self):
        requests = [seen["request"]["url"] for seen in self.browser.seen("Network.requestWillBeSent")]
        self.assertEqual([url for url in requests if not url.startswith("data:")], [(self.home / "report.html").as_uri()])
        self.assertEqual(self.browser.seen("Runtime.exceptionThrown"), [])
        self.assertEqual(self.browser.seen("Log.entryAdded"), [])

    def text(self, selector):
        return "\n".join(self.browser.texts(selector))

    def test_a_live_process_has_every_section(self):
        puppet = self.puppet("alloc 96 400000", "thin 8", f"map {8 * MIB}", "leak 16 1")
        until(lambda: self.stats(puppet.pid)["age_seconds"] > 0.5)
        page = self.open(puppet.pid)
        self.assertRegex(self.text("#diagnosis"), "^Fragmentation: .*Pinned by .*keep_blocks")
        self.assertEqual(page.texts("[aria-selected=true]"), ["Pinned"])
        self.assertRegex(self.text("#parts tr"), r"own mappings8\.\d\d MiB")
        self.assertRegex(self.text("#classes tr"), "96 B400k4.58 MiB")
        page.point_at("#history svg")
        self.assertRegex(self.text("#tip"), r"MiB at .*\n(.*\n)*free in used pools")
        page.point_at("#pools")
        self.assertRegex(self.text("#tip"), "96 B blocks, 10 to 20% full")

    def test_the_flame_graph_zooms_and_searches_in_each_ranking(self):
        self.arenatop("run", "--exact", "-o", "a.rec", JOB, "lose", 10000, "resize", 3000000, "buffer", 12)
        page = self.open("a.rec")
        self.assertIn("hold_buffer", self.text("#sites .site").splitlines()[0])
        page.click("#rankings button", "Left at exit")
        self.assertNotIn("hold_buffer", self.text(".frame"))
        whole = page.box("#flame")["width"]
        self.assertAlmostEqual(page.box(".frame", "lose_records")["width"], whole / 4, delta=2)
        page.click(".frame", "lose_records")
        self.assertAlmostEqual(page.box(".frame", "lose_records")["width"], whole, delta=2)
        self.assertNotIn("lose_resized", self.text(".frame"))
        page.click("#reset")
        page.type("/LOSE_RES")
        self.assertRegex(self.text(".frame.match"), r"^lose_resized . job.cc:\d+ . 2.86 MiB$")
        self.assertEqual(self.text("#matched"), "The search finds 75%.")
        self.assertEqual(len(page.texts("#sites .site")), 1)
        page.click("#sites .site")
        self.assertIn("main", self.text("#sites .caller"))
        page.click("#inverted")
        self.assertIn("lose_resized", page.texts(".frame")[1])
        page.click("#rankings button", "Allocations")
        self.assertIn("10.0k", self.text(".frame"))

    def test_a_difference(self):
        self.arenatop("run", "--exact", "-o", "a.rec", JOB, "lose", 100, "buffer", 8)
        self.arenatop("run", "--exact", "-o", "b.rec", JOB, "lose", 10340, "buffer", 4)
        page = self.open("a.rec", "b.rec")
        self.assertRegex(self.text("#diagnosis"), r"peak: hold_buffer .*.4.00 MiB.* lose_records .*\+0.98 MiB")
        self.assertRegex(self.text(".frame"), "hold_buffer . job.cc . 8.00 MiB . 4.00 MiB")
        page.click("#rankings button", "Left at exit")
        self.assertRegex(self.text("#sites .site"), r"^\+0.98 MiB9.77 KiB")

    def test_a_service_a_dead_process_and_a_released_recording(self):
        master = self.puppet("alloc 100000 300", argv=["server"])
        child = master.do("fork")
        until(lambda: int(child) in self.listing())
        self.open("server")
        self.assertRegex(self.text("#processes tr"), f"{master.pid}.*server\n{child}")
        self.assertRegex(self.text(".tile"), r"^PSS(29|3\d)\.")
        self.open(self.dead_segment("alloc 64 300000"))
        self.assertRegex(self.text("#identity") + self.text("#excuse"), "died.*has ended")
        self.assertIn("keep_blocks", self.text(".frame"))
        self.open(RECORDING)
        self.assertIn("96 B", self.text("#classes"))

    def test_names_stay_text(self):
        trap = "<!--<script></script><img src=x onerror=alert(1)>"
        program = f"exec(compile('rows = bytearray(1 << 25)', {trap!r}, 'exec'))"
        self.arenatop("run", "-o", "a.rec", "/usr/bin/python3", "-c", program, trap)
        page = self.open("a.rec")
        self.assertIn(trap, self.text("h1"))
        page.point_at(".frame", "<img")
        self.assertIn(trap, self.text("#tip"))
        self.assertEqual(page.texts("img"), [])

    def test_a_big_profile_stays_small(self):
        self.arenatop("run", "--exact", "-o", "a.rec", JOB, "branch", 15)
        self.open("a.rec")
        self.assertLess((self.home / "report.html").stat().st_size, 2 * MIB)
        self.assertRegex(self.text(".frame"), r"(?s)^all . 8\d\d KiB.*branch")

    def test_it_follows_the_systems_theme_and_the_button(self):
        def brightness():
            colour = self.browser.value("getComputedStyle(document.body).backgroundColor")
            return int(re.search(r"\d+", colour)[0])

        self.open(RECORDING, scheme="dark")
        self.assertLess(brightness(), 50)
        self.browser.click("#theme")
        self.assertGreater(brightness(), 200)


unittest.main()
