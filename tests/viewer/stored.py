"""Files that were written in a released format open whole, in this and every later version.

format-1.rec is a recording of a puppet. format-1.segment.gz is what a killed program left, less
the hole at its end; it has entries in all ten tables. format-1.json holds what `stats --json -n 0`
and `sites --json --by calls` gave for them at the time, less what is wording or judgement, or
depends on the machine.

The format-2 files are the like: the segment of a killed Python, and an exact run of a shell whose
child no longer exists as a file. Their figures cover the first twelve sites.

None of these files may change: a new format gets files of its own.
"""

import gzip
import json
import os
import unittest

from support import COLLECTOR, MIB, RECORDING, SOURCE, Case, Image, live_blocks

THEN = json.loads((SOURCE / "tests/viewer/format-1.json").read_text())
THEN_2 = json.loads((SOURCE / "tests/viewer/format-2.json").read_text())


class Stored(Case):
    def assert_holds(self, now, then, where):
        """Later versions may add fields."""
        if isinstance(then, dict):
            for key in then:
                self.assertIn(key, now, where)
                self.assert_holds(now[key], then[key], f"{where}.{key}")
        elif isinstance(then, list):
            self.assertEqual(len(now), len(then), where)
            for index, pair in enumerate(zip(now, then)):
                self.assert_holds(*pair, f"{where}[{index}]")
        elif isinstance(then, float):
            self.assertAlmostEqual(now, then, delta=abs(then) / 1000, msg=where)
        else:
            self.assertEqual(now, then, where)

    def assert_opens_whole(self, path, then, site_count=None):
        result = self.arenatop("stats", path, "--json", "-n", 0)
        self.assertEqual(result.stderr, "")
        readings = [json.loads(line) for line in result.stdout.splitlines()]
        self.assert_holds(readings, then["stats"], "stats")
        sites = json.loads(self.arenatop("sites", path, "--json", "--by", "calls").stdout)
        for site in sites:  # Inlined frames appear only where the same libc is installed.
            site["frames"] = [frame for frame in site["frames"] if not frame["inlined"]]
        # The stored rates of growth were wrong: test_the_segment has the true one.
        wanted = [{k: v for k, v in site.items() if "growth" not in k} for site in then["sites"]]
        self.assert_holds(sites[:site_count], wanted, "sites")
        return readings

    def leftover(self):
        path = self.directory / "pyarena-4026531836-13732-1190788"
        path.write_bytes(gzip.decompress((SOURCE / "tests/viewer/format-1.segment.gz").read_bytes()))
        self.assertTrue(all(Image(path).get("count", table) for table in range(COLLECTOR + 1)))
        os.truncate(path, 128 * MIB)
        return path

    def test_the_recording(self):
        readings = self.assert_opens_whole(RECORDING, THEN["recording"])
        self.assertEqual(
            [live_blocks(stats)[96] for stats in readings], [0, 200000, 200000, 4000, 4000]
        )

    def test_the_segment(self):
        (stats,) = self.assert_opens_whole(self.leftover(), THEN["segment"])
        (leak,) = json.loads(self.arenatop("sites", self.leftover(), "--json", "--by=growth").stdout)
        rate = leak["live_bytes"] / stats["age_seconds"]
        self.assertAlmostEqual(leak["growth_bytes_per_second"], rate, delta=leak["growth_error"])
        self.assertEqual(live_blocks(stats)[400], 9000)
        self.assertEqual(sum(row["collected"] for row in stats["generations"]), 2000)

    def test_the_segment_is_listed_recorded_and_cleaned(self):
        path = self.leftover()
        self.assertEqual(self.listing()[13732]["state"], "died")
        self.arenatop("record", path, "-o", "copy.rec")
        self.assert_opens_whole("copy.rec", THEN["segment"])
        self.assertIn("Removed 1 ", self.arenatop("clean").stdout)

    def test_a_segment_of_format_2(self):
        path = self.directory / "pyarena-4026531836-8610-796223"
        path.write_bytes(gzip.decompress((SOURCE / "tests/viewer/format-2.segment.gz").read_bytes()))
        os.truncate(path, 128 * MIB)
        self.assertEqual(Image(path).get("version"), 2)
        (stats,) = self.assert_opens_whole(path, THEN_2["segment"], 12)
        self.assertGreaterEqual(live_blocks(stats)[448], 13000)
        (leak,) = json.loads(self.arenatop("sites", path, "--json", "--by=growth").stdout)
        self.assertEqual((leak["blame"]["function"], leak["blame"]["line"]), ("keep", 3))

    def test_a_recording_of_a_run_in_format_2(self):
        path = SOURCE / "tests/viewer/format-2.rec"
        self.assert_opens_whole(path, THEN_2["recording"], 12)
        left = json.loads(self.arenatop("sites", path, "--json").stdout)[0]
        self.assertEqual((left["blame"]["function"], left["live_bytes"]), ("lose_records", 100000))


unittest.main()
