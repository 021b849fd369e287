"""The live view, in tmux: keys go in, and the screen is read."""

import os
import re
import select
import shlex
import signal
import subprocess
import unittest

from support import ARENATOP, PATIENCE, PUPPET, RECORDING, Case, Image, until

TABS = {
    "1": "live small blocks",
    "2": "BLOCKS",
    "3": "ADDRESS",
    "4": "REMOTE",
    "5": "DETAIL",
    "6": "Ranked by",
}


class View(Case):
    def tmux(self, *arguments):
        command = ["tmux", "-u", "-f", "/dev/null", "-S", self.home / "tmux", *map(str, arguments)]
        return subprocess.run(
            command,
            env=self.environment | {"SHELL": "/bin/sh"},
            cwd=self.home,
            capture_output=True,
            text=True,
        ).stdout

    def open(self, *arguments, size=(80, 24), setting="TERM=screen-256color"):
        command = shlex.join([ARENATOP, *map(str, arguments)])
        script = (
            f"trap : INT; before=$(stty -g); {setting} sh -c 'echo $$ >pid; exec \"$@\"' - {command}; status=$?; "
            '[ "$(stty -g)" = "$before" ] && echo "restored, status $status"; read -r line'
        )
        self.tmux("new-session", "-d", "-x", size[0], "-y", size[1], script)
        self.addCleanup(self.tmux, "kill-server")

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def see(self, pattern, after=""):
        if after:
            self.tmux("send-keys", *after.split())
        return until(
            lambda: re.search(pattern, self.screen(), re.S),
            lambda: f"no {pattern!r} in\n{self.screen()}",
        ).string

    def see_the_end(self, status, after=""):
        self.see(f"restored, status {status}\n", after)
        self.assertEqual(
            self.tmux("display", "-p", "#{alternate_on} #{cursor_flag} #{keypad_cursor_flag}"),
            "0 1 0\n",
        )

    def test_the_list_sorts_filters_follows_and_opens(self):
        self.open("-d", 0.1)
        self.see("No process uses pyarena yet")
        small = self.puppet("alloc 48 100000", argv=["minnow"])
        big = self.puppet("alloc 96 400000", "thin 50", argv=["whale"])
        self.see("RSS▼.*whale.*minnow.*Fragmentation")
        self.see("RSS▲.*minnow.*whale", after="r")
        self.see("PSS▼.*whale.*minnow", after=">")
        child = int(small.do("fork"))
        self.see(f"{child} running")
        big.do(f"exec {PUPPET}")
        self.assertNotIn("whale", self.see(rf"{big.pid} running[^\n]*puppet.*─ minnow"))
        big.exit()
        self.see("arenatop  2 processes")
        self.assertNotIn(f"{small.pid} running", self.see(f"Filter: {child}_", after=f"/ {child}"))
        self.see(f"minnow  pid {child} .*live small blocks +4.58 MiB", after="Enter Enter")
        self.see("Filter: ", after="Escape")
        self.see(f"{small.pid} running", after="Escape")
        self.see_the_end(0, after="q")

    def test_each_tab_shows_the_truth(self):
        puppet = self.puppet("alloc 400 50000", "alloc 32 700000", "worker free 1234")
        self.open("-d", 0.1, puppet.pid)
        self.see(r"Live data:.*32 B class.*RSS \d.*RSS history")
        self.see(r"32 B +698,766 +21.3 MiB.*400 B +50,000", after="Tab")
        self.see(r"BLOCKS▼", after="<")
        self.see(r"400 B class only.*keep_blocks.*Stack", after="Down Enter")
        self.see(r"\[peak\]", after=">")
        self.see("BLOCKS", after="Escape")
        self.see(r"arenas by fill.*a cell is \d+ pools.*ADDRESS", after="3")
        self.see(r"arenas by class.*a cell is 1 pool .* 0▶", after="c z")
        self.see(rf" {len(self.stats(puppet.pid)['arenas']) - 1}▶", after="End")
        self.see(r"stagehand +0 +0 +0 +0 +1,\d\d\d", after="4")
        self.see("arena mapped", after="Right")
        self.see("REMOTE", after="BTab")
        self.see("What RSS is made of", after="F1")
        self.see("REMOTE", after="q")

    def test_threads_too_brief_to_be_seen_have_a_rate_together(self):
        puppet = self.puppet("thread alloc 64 5000")
        self.open("-d", 0.5, puppet.pid)
        self.see(r"\(the others\) +0 +0 +0 +5,00\d", after="4")
        until(
            lambda: puppet.do("thread alloc 64 5000")
            and re.search(r"\(the others\) +[1-9][\d.]*[kM] +0 ", self.screen())
        )
        self.see(r"\(the others\) +0 +0 +0 ")

    def test_a_sites_stacks_open_and_scroll(self):
        puppet = self.puppet("alloc 400 50000")
        self.open(puppet.pid, size=(120, 14))
        self.see(r"keep_blocks[^\n]* < obey < main", after="6")
        self.tmux("resize-window", "-x", 80, "-y", 6)
        self.assertNotIn(" main ", self.see("Stack 1 of 1.*keep_blocks", after="Enter"))
        self.assertNotIn("Stack 1 of", self.see(" main  puppet.c", after="End"))
        self.see("Ranked by", after="Escape")

    def test_a_mark_counts_from_now_and_the_overview_names_what_grows(self):
        puppet = self.puppet("alloc 400 50000", PYARENA_SAMPLE="16K")
        self.open("-d", 0.1, puppet.pid)
        self.see(" 400 +keep_blocks", after="6")
        self.see("since the mark.*No sampled block from that time", after="m")
        puppet.do("leak 64 2000")
        self.assertNotIn(" 400 ", self.see(r"since the mark.* 64 +\w+  puppet.c"))
        self.see(r"Growing\s+most:\s+\w+\s+puppet.c:\d+", after="1")

    def test_a_service_answers_on_its_first_screen(self):
        master = self.puppet("alloc 100000 300", argv=["server"])
        idle, worker = master.do("fork"), master.do("child leak 50000 4")
        self.puppet(argv=["stranger"])
        until(lambda: int(worker) in self.listing())
        self.open("-d", 0.2, "server")
        screen = self.see(rf"Process {worker} is growing.*puppet.c:\d+.*3 processes ─+ PSS")
        self.assertRegex(screen, rf"{idle} [^\n]* 0 ├─server\n *{worker} [^\n]*/s └─server")
        self.assertNotIn("stranger", screen)
        self.see(f"pid {worker} .*live large blocks[^\n]*/s", after="End Enter")
        self.see("3 processes ─", after="Escape")
        self.see("4 processes.*├─server.*stranger", after="Escape")
        self.assertNotIn("├─", self.see("RSS▼", after="t"))
        self.see("─ 1 process ─", after="End s")

    def test_a_key_trims(self):
        puppet = self.puppet("alloc 50000 1000", "free 1000", MALLOC_TRIM_THRESHOLD_=str(1 << 30))
        self.open("-d", 0.1, puppet.pid)
        self.see("Free inside glibc:")
        self.see("No answer: it is asleep", after="T")
        puppet.do("alloc 64 1000")
        self.see(r"gave back 4\d\.\d MiB")

    def test_pause_rate_and_the_end_of_the_process(self):
        puppet = self.puppet("alloc 400 1000")
        self.open("-d", 0.25, puppet.pid)
        self.see("every 0.25s.*400 B +1,000", after="2")
        self.see("every 0.5s", after="-- -")
        self.see("every 0.1s", after="+ +")
        self.see("PAUSED", after="Space")
        puppet.do("alloc 400 1000")
        self.see("BLOCKS▼.*400 B +1,000", after="<")
        self.see("400 B +2,000", after="Space")
        puppet.do("leak 64 1000")
        self.see(r"64 B [^\n]* [\d.]+k +0 ")
        puppet.do("alloc 400 1")
        puppet.kill()
        self.see("died after.*DIED.*400 B +2,001")

    def test_any_size_and_back(self):
        self.open(self.puppet("alloc 64 300000").pid, size=(200, 60))
        self.see("biggest classes.*Frees a second")
        for width, height in (1, 1), (12, 3), (40, 10), (250, 4), (80, 24):
            self.tmux("resize-window", "-x", width, "-y", height)
            self.tmux("send-keys", *"2 3 m 4 5 6 ? ? 1".split())
        lines = self.see(r"^[^\n]{72}every 1s\n.*RSS history.*now\nq quit").splitlines()
        self.assertEqual(len(lines), 24)
        for key, word in TABS.items():
            # A site's callers go on for as long as there is room.
            self.assertNotIn("…", re.sub(" < .*", "", self.see(word, after=key)))

    def test_without_colour_or_utf8(self):
        self.open(
            self.puppet("alloc 64 300000", "thin 2", argv=["café"]).pid,
            setting="TERM=screen-256color NO_COLOR=1 LC_ALL=C",
        )
        self.see(r"caf\?.*\n#+\++.*# live small blocks")
        for key, word in TABS.items():
            self.assertTrue(self.see(word, after=key).isascii())
            codes = re.findall(r"\x1b\[([\d;]*)m", self.screen("-e"))
            self.assertLessEqual(set(";".join(codes).split(";")), {"0", "1", "4", "7", "39", "49"})

    def test_every_way_out_restores_the_terminal(self):
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGABRT:
            self.open()
            self.see("q quit")
            os.kill(int((self.home / "pid").read_text()), number)
            self.see_the_end(128 + number)
            self.tmux("rename-session", f"done{int(number)}")

    def test_it_ends_when_the_terminal_goes(self):
        self.open(setting="trap '' HUP;")
        self.see("q quit")
        pidfd = os.pidfd_open(int((self.home / "pid").read_text()))
        self.addCleanup(os.close, pidfd)
        self.tmux("kill-server")
        self.assertTrue(select.select([pidfd], [], [], PATIENCE)[0])

    def test_a_dumb_terminal_gets_plain_text(self):
        self.open(setting="TERM=dumb")
        self.see("PID USER.*restored, status 0")

    def test_a_segment_damaged_under_the_view(self):
        path = self.plant(Image(self.dead_segment("alloc 400 777")).with_collector())
        self.open("-d", 0.1, path)
        self.see("350/700 +50%.* 120 +9,000.*generation 0: freed 75 of 300", after="7")
        os.truncate(path, 2000)
        self.see("400 B +777.*truncated", after="2")

    def test_replay_steps_through_time(self):
        self.open("-d", 10, RECORDING)
        self.see(r"Replay .* 1/5")
        self.see(r"PAUSED.*96 B +200,000.* 2/5", after="2 Right")
        self.see(r"DIED.*96 B +4,000.* 5/5", after="}")
        self.see(r"96 B +200,000.* 3/5", after="Left Left")
        self.see(r" 5/5", after="+ + + + + + Space")

    def test_run_live_holds_the_output_back_and_loses_none(self):
        self.open(
            "run",
            "--live",
            "sh",
            "-c",
            "echo one; echo two >&2; read -r word; echo got $word; exit 3",
        )
        self.see("8 Output")
        self.see("\none\ntwo\n", after="8")
        self.see("^one\ntwo\narenatop: sh runs on", after="q")
        self.see("got word\n.*exited with status 3", after="word Enter")
        self.see_the_end(3)

    def test_run_live_reaches_the_children_through_the_list(self):
        self.open(
            "run", "--live", "sh", "-c", f"(echo alloc 400 50000; read -r line <&3) 3<&0 | {PUPPET}"
        )
        self.see("arenatop  sh ")
        self.see("RSS▼[^\n]*\n[^\n]*puppet", after="Escape")
        self.see("400 B +50,000", after="Enter 2")
        self.see("arenatop: sh exited", after="q Enter")

    def test_suspending_gives_the_terminal_back(self):
        self.tmux("new-session", "-d", "-x", 80, "-y", 24, "sh -i")
        self.addCleanup(self.tmux, "kill-server")
        self.tmux("send-keys", shlex.quote(ARENATOP), "Enter")
        self.see("q quit")
        self.assertNotIn("q quit", self.see("Stopped", after="C-z"))
        self.see("q quit", after="fg Enter")
        self.see("What RSS is made of", after="?")

    def test_run_live_stops_with_control_c(self):
        self.open("run", "--live", PUPPET)
        self.see("C stop")
        self.see("killed by SIGINT", after="C-c")
        self.see_the_end(130)


unittest.main()
