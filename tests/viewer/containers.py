"""From outside, processes that have their own pid namespace and segment directory are seen."""

import http.client
import os
import subprocess
import sys
import unittest

from support import ARENATOP, LIBRARY, PATIENCE, PUPPET, Case, Puppet, live_blocks

UNSHARE = ["unshare", "--pid", "--kill-child", "--mount-proc"] + ["--map-root-user"] * (
    os.geteuid() != 0
)


class Containers(Case):
    def contain(self, line, prepare='mount -t tmpfs none "$PYARENA_DIR"'):
        script = f'{prepare} && LD_PRELOAD="$0" exec "$1"'
        puppet = Puppet(self.start([*UNSHARE, "sh", "-c", script, LIBRARY, PUPPET]))
        puppet.do(line)
        return puppet

    def test_two_that_are_both_pid_1(self):
        self.contain("alloc 400 111")
        self.contain("alloc 400 222")
        self.assertEqual(list(self.directory.iterdir()), [])
        found = self.listing()
        self.assertEqual([row["inner_pid"] for row in found.values()], [1, 1])
        self.assertEqual({live_blocks(self.stats(pid))[400] for pid in found}, {111, 222})
        for pid, row in found.items():
            self.assertTrue(os.path.samefile(f"/proc/{pid}/exe", PUPPET))
            self.assertGreater(row["rss_bytes"], 0)

        client = http.client.HTTPConnection("127.0.0.1", self.serve())
        client.request("GET", "/metrics")
        metrics = client.getresponse().read().decode()
        for pid, row in found.items():
            self.assertIn(
                f'pyarena_heap_bytes{{pid="{pid}",command="puppet",pid_namespace="{row["pid_namespace"]}"}}',
                metrics,
            )

    def test_a_shared_directory_is_listed_once(self):
        self.contain("alloc 400 111", prepare="true")
        self.assertEqual(self.arenatop("list").stdout.count("[container] puppet"), 1)
        self.assertIn("Removed 0 ", self.arenatop("clean").stdout)
        (pid,) = self.listing()
        self.assertNotEqual(pid, 1)

    def test_the_view_opens_on_a_directory_that_only_a_container_has(self):
        self.environment["PYARENA_DIR"] = str(self.directory / "inner")
        self.contain("alloc 400 111", 'mount -t tmpfs none segments && mkdir "$PYARENA_DIR"')
        keyboard, terminal = os.openpty()
        self.addCleanup(os.close, keyboard)
        self.addCleanup(os.close, terminal)
        streams = dict(stdin=terminal, stdout=terminal, stderr=terminal)
        view = self.start([ARENATOP], {"TERM": "vt100"}, **streams)
        os.write(keyboard, b"q\n")
        self.assertEqual(view.wait(PATIENCE), 0)
        self.assertIn(b"[container] puppet", os.read(keyboard, 1 << 16))

    def test_sites_are_named(self):
        self.contain("alloc 400 100000")
        (pid,) = self.listing()
        self.assertIn("keep_blocks", self.arenatop("sites", pid).stdout)


if subprocess.run([*UNSHARE, "true"]).returncode != 0:
    print("namespaces are not permitted here")
    sys.exit(77)
unittest.main()
