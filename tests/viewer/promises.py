"""Commands, options, variables, JSON fields, metrics and routes are promises: see promised.txt.

One that disappears fails here. So does a new one, until it is listed and documented.
"""

import http.client
import json
import re
import subprocess
import unittest

from support import ARENATOP, JOB, SOURCE, Case, Image, until

TOOL = SOURCE / "tools/arenatop"
SYSTEM_VARIABLES = {"LD_LIBRARY_PATH", "LD_PRELOAD", "PATH", "TMPDIR"}


def promised(kind):
    lines = [
        line.split() for line in (SOURCE / "tests/viewer/promised.txt").read_text().splitlines()
    ]
    return {(line[1], word) for line in lines if line[:1] == [kind] for word in line[2:]}


def fields(value, prefix=""):
    if isinstance(value, list):
        return {path for element in value for path in fields(element, prefix)}
    if not isinstance(value, dict):
        return set()
    return {
        path for key in value for path in {prefix + key} | fields(value[key], f"{prefix}{key}.")
    }


def command_words(command):
    return [] if command == "view" else [command]


class Promises(Case):
    def complete(self, *words):
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _arenatop; echo "${COMPREPLY[@]}"'
        command = [
            "bash",
            "-c",
            script,
            TOOL / "completion/arenatop",
            ARENATOP,
            *words,
        ]
        return set(
            subprocess.check_output(command, env=self.environment, cwd=self.home, text=True).split()
        )

    def test_commands_and_options(self):
        commands = re.findall(r"^  ([a-z]+)  ", self.arenatop("--help").stdout, re.M)
        self.assertEqual(self.complete(""), {*commands, "help"})
        manual = (SOURCE / "docs/arenatop.1").read_text().replace("\\-", "-")
        found = set()
        for command in ["view", *commands]:
            text = self.arenatop(*command_words(command), "--help").stdout
            pairs = re.findall(r"^ +(?:(-\w), )?(--[a-z-]+)", text, re.M)
            options = {option for pair in pairs for option in pair if option} - {"-h", "--help"}
            found |= {(command, option) for option in options}
            section = manual.split(f"\n.SS {command}")[command != "view"].split("\n.SS")[0]
            self.assertLessEqual(options, set(re.findall(r"-[-\w]+", section)), command)
            self.assertEqual(
                self.complete(*command_words(command), "--"),
                {o for o in options if "--" in o} | {"--help"},
            )
            for option in options:
                result = self.arenatop(*command_words(command), option, "--help", status=None)
                self.assertNotIn("unknown option", result.stderr)
        self.assertEqual(found, promised("options"))

    def test_json_fields(self):
        path = self.plant(Image(self.dead_segment("alloc 64 300000")).with_collector())
        leaker = self.puppet("leak 64 20000").pid
        until(lambda: "blame" in self.listing()[leaker]["diagnosis"])
        found = set()
        for command in (
            ["list"],
            ["stats", path],
            ["sites", path],
            ["diff", path, self.dead_segment("alloc 64 100000")],
            ["run", "-", "--max-peak=1G", JOB, "lose", 9000],
            ["compare", "-n", 2, "-a", "glibc,pyarena", "true"],
            ["compare", "-n", 2, "-a", "glibc,pyarena", "false"],
        ):
            output = self.arenatop(command[0], "--json", *command[1:], status=None).stdout
            found |= {(command[0], field) for field in fields(json.loads(output))}
        service = json.loads(self.arenatop("stats", path, "--tree", "--json").stdout)
        found |= {("stats--tree", field) for field in fields(service)}
        # These hold whole rows of another command's.
        for outer, inner in (("stats--tree", "processes."), "list"), (("run", r"processes.\w+_sites."), "sites"):
            nested = {pair for pair in found if pair[0] == outer[0] and re.match(outer[1], pair[1])}
            rows = {(inner, re.sub(outer[1], "", field, count=1)) for _, field in nested}
            found = found - nested | rows
        self.assertEqual(found, promised("fields"))
        manual = (SOURCE / "docs/json.md").read_text()
        for _, field in found:
            self.assertTrue(f"`{field.split('.')[-1]}`" in manual, field)

    def test_words_and_variables(self):
        """Some words appear only when something rare has happened, so this reads the source."""
        for file, word in promised("words"):
            self.assertTrue(f'"{word}"' in (TOOL / file).read_text(), f"{word} in {file}")
        own = "".join(path.read_text() for path in TOOL.rglob("*.c"))
        found = set(re.findall(r'getenv\("(\w+)"\)', own)) - SYSTEM_VARIABLES
        self.assertEqual(found, {name for _, name in promised("variables")})
        for name in found:
            self.assertTrue(f".B {name}\n" in (SOURCE / "docs/arenatop.1").read_text(), name)

    def test_metrics_and_routes(self):
        puppet = self.puppet("alloc 64 100000")
        client = http.client.HTTPConnection("127.0.0.1", self.serve())
        text = self.arenatop(
            "stats", self.plant(Image(self.segment_of(puppet)).with_collector()), "--prometheus"
        ).stdout
        for _, route in promised("routes"):
            client.request("GET", f"{route}?pid={puppet.pid}")
            response = client.getresponse()
            self.assertEqual(response.status, 200, route)
            if route == "/metrics":
                text += response.read().decode()
            elif route == "/":
                listed = re.findall(r"^/[\w/]+", response.read().decode(), re.M)
                self.assertEqual({("serve", path) for path in ["/", *listed]}, promised("routes"))
            client.close()
        samples = re.findall(r"^(pyarena_\w+)\{(.*)\}", text, re.M)
        self.assertEqual(
            {(name, label) for name, labels in samples for label in re.findall(r"(\w+)=", labels)},
            promised("metric"),
        )
        manual = (SOURCE / "docs/fleet.md").read_text()
        for name, _ in samples:
            self.assertTrue(f"`{name}`" in manual, name)

    def test_completion_offers_values_and_harmless_targets(self):
        puppet = self.puppet()
        self.assertEqual(self.complete("stats", ""), {str(puppet.pid), "puppet"})
        self.puppet(argv=["$(touch harm)"])
        self.complete("stats", "")
        self.assertFalse((self.home / "harm").exists())
        self.assertEqual(self.complete("sites", "1", "--by", "p"), {"peak", "pinned"})
        self.assertIn("sleep", self.complete("run", "-d", "1", "--", "slee"))


unittest.main()
