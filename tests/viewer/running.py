"""run is transparent to its command, and sums it up."""

import os
import re
import signal
import subprocess
import unittest

from support import ARENATOP, LIBRARY, PUPPET, Case, Puppet, live_blocks


class Run(Case):
    def test_streams_and_status_pass_through(self):
        result = self.arenatop(
            "run", "--", "sh", "-c", "cat; echo oops >&2; exit 7", input="words\n", status=7
        )
        self.assertEqual(result.stdout, "words\n")
        self.assertRegex(result.stderr, "^oops\narenatop: sh exited with status 7")
        self.assertEqual(self.arenatop("run", "-q", "true").stderr, "")
        self.assertEqual(list(self.directory.iterdir()), [])

    def test_the_summary_has_exact_counts_and_names_the_site(self):
        summary = self.arenatop("run", PUPPET, input="alloc 400 123456\nfree 456\n").stderr
        self.assertRegex(summary, r"400 B +123,000 .* 123,456 +456\n")
        self.assertIn("keep_blocks", summary)

    def test_the_environment_is_added_to(self):
        show = ["run", "-q", "sh", "-c", "echo $LD_PRELOAD $PYARENA_STACKS"]
        library = os.path.realpath(LIBRARY)
        self.assertEqual(self.arenatop(*show).stdout, f"{library}\n")
        theirs = {"LD_PRELOAD": "libm.so.6", "PYARENA_STACKS": "1"}
        self.assertEqual(self.arenatop(*show, env=theirs).stdout, f"{library}:libm.so.6 1\n")

    def test_a_signal_reaches_the_command_and_its_death_is_copied(self):
        for number in signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1:
            runner = Puppet(self.start([ARENATOP, "run", PUPPET], stderr=subprocess.PIPE)).process
            runner.send_signal(number)
            self.assertEqual(runner.wait(), -number)
            self.assertIn(f"killed by {number.name}", runner.stderr.read())

    def test_the_command_may_handle_it(self):
        script = "trap 'exit 9' TERM; echo ready; while :; do sleep 0.02; done"
        runner = Puppet(self.start([ARENATOP, "run", "-q", "sh", "-c", script])).process
        runner.terminate()
        self.assertEqual(runner.wait(), 9)

    def test_the_command_inherits_what_it_would_have(self):
        def peculiar():
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])
            os.close(0)

        for command in ["grep", "^Sig[BI]", "/proc/self/status"], ["ls", "/proc/self/fd"]:
            direct = subprocess.run(command, capture_output=True, text=True, preexec_fn=peculiar)
            self.assertEqual(
                self.arenatop("run", *command, preexec_fn=peculiar).stdout, direct.stdout
            )

    def test_a_reader_sees_the_end_when_the_command_closes_its_output(self):
        runner = self.start([ARENATOP, "run", "-q", "sh", "-c", "echo all; exec >&-; read -r line"])
        self.assertEqual(runner.stdout.read(), "all\n")
        runner.stdin.close()
        runner.wait()

    def test_a_command_that_cannot_start(self):
        self.assertIn("No such file", self.refusal("run", "./absent", status=127))
        self.assertIn("Permission denied", self.refusal("run", self.home, status=126))

    def test_a_command_that_leaves_no_figures(self):
        self.assertIn(
            "PYARENA_STATS", self.arenatop("run", "true", env={"PYARENA_STATS": "off"}).stderr
        )

    def test_the_segment_stays_on_request_or_after_sigkill(self):
        summary = self.arenatop("run", "--keep", PUPPET, input="alloc 400 99\n").stderr
        stats = self.stats(re.search(r"'arenatop (\d+)'", summary)[1])
        self.assertEqual((stats["state"], live_blocks(stats)[400]), ("exited", 99))
        summary = self.arenatop("run", "sh", "-c", "kill -9 $$", status=-9).stderr
        self.assertEqual(self.stats(re.search(r"'arenatop (\d+)'", summary)[1])["state"], "died")

    def test_live_without_a_terminal_prints_lines(self):
        runner = Puppet(
            self.start([ARENATOP, "run", "--live", "-d", "0.02", PUPPET], stderr=subprocess.PIPE)
        )
        runner.do("alloc 512 20480")
        self.assertTrue(any(re.search("live +10.0 MiB", line) for line in runner.process.stderr))
        runner.process.communicate()
        self.assertEqual(runner.process.returncode, 0)


unittest.main()
