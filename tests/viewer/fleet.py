"""Metrics and serve, against promtool and a real Prometheus on loopback."""

import gzip
import http.client
import json
import re
import socket
import subprocess
import unittest

from support import PATIENCE, SOURCE, Case, Image, until


def fetch(port, path, method="GET"):
    client = http.client.HTTPConnection("127.0.0.1", port, timeout=5)
    try:
        client.request(method, path)
        response = client.getresponse()
        return response.status, response.read()
    finally:
        client.close()


class Fleet(Case):
    def promtool(self, *arguments, text=None):
        result = subprocess.run(
            ["promtool", *arguments], input=text, capture_output=True, text=True
        )
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)

    def connect(self, port, request):
        client = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE)
        self.addCleanup(client.close)
        client.sendall(request)
        return client

    def test_metrics_pass_promtool_and_hold_no_arguments(self):
        first = self.puppet("alloc 400 1234", argv=['we"ird\\', "--password=hunter2"])
        second = self.puppet(argv=["titled --password=hunter2"])
        dead = self.plant(Image(self.dead_segment()).with_collector())
        metrics = fetch(self.serve(), "/metrics")[1].decode()
        self.promtool("check", "metrics", text=metrics)
        self.assertIn(
            f'pyarena_class_live_blocks{{pid="{first.pid}",command="we\\"ird\\\\",size="400"}} 1234\n',
            metrics,
        )
        self.assertEqual(
            set(re.findall(r'pid="(\d+)"', metrics)), {str(first.pid), str(second.pid)}
        )
        self.assertIn('pyarena_segments{state="died"} 2\n', metrics)
        self.assertNotIn("hunter2", metrics)

        metrics = self.arenatop("stats", dead, "--prometheus").stdout
        self.promtool("check", "metrics", text=metrics)
        self.assertRegex(
            metrics, r'pyarena_gc_pause_seconds_total\{.*generation="0"\} 0.005000000\n'
        )

    def test_the_alert_rules_fire_when_they_should(self):
        rules = SOURCE / "docs/alerts.yml"
        self.promtool("check", "rules", rules)
        self.promtool("test", "rules", SOURCE / "tests/viewer/alerts-test.yml")
        metrics = self.arenatop("stats", self.puppet().pid, "--prometheus").stdout
        for name in re.findall(r"(?<!:)\bpyarena_\w+", rules.read_text()):
            self.assertIn(f"\n{name}{{", metrics)

    def test_prometheus_scrapes_it(self):
        puppet = self.puppet("alloc 400 4321")
        job = {
            "job_name": "pyarena",
            "scrape_interval": "500ms",
            "static_configs": [{"targets": [f"127.0.0.1:{self.serve()}"]}],
        }
        (self.home / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
        server = self.start(
            [
                "prometheus",
                "--config.file=prometheus.yml",
                "--storage.tsdb.path=data",
                "--web.listen-address=127.0.0.1:0",
            ],
            stderr=subprocess.PIPE,
        )
        port = next(
            int(m[1])
            for line in server.stderr
            if (m := re.search(r'Listening on".* address=127\.0\.0\.1:(\d+)', line))
        )

        def samples():
            status, body = fetch(port, "/api/v1/query?query=pyarena_class_live_blocks{size='400'}")
            return status == 200 and json.loads(body)["data"]["result"]

        (sample,) = until(samples)
        self.assertEqual((sample["metric"]["pid"], sample["value"][1]), (str(puppet.pid), "4321"))

    def test_slow_and_oversized_requests_stall_nobody(self):
        port = self.serve()
        slow = [self.connect(port, b"GET /metrics HTTP/1.1\r\nHost: x\r\nX-") for _ in range(200)]
        self.assertEqual(fetch(port, "/metrics")[0], 200)
        try:
            self.assertEqual(slow[0].recv(1), b"")
        except ConnectionResetError:
            pass
        for request, status in [
            (b"GET /" + b"x" * 20000 + b" HTTP/1.1\r\n\r\n", b" 414 "),
            (b"GET /metrics HTTP/1.1\r\nHost: x\r\nX: " + b"x" * 20000 + b"\r\n\r\n", b" 431 "),
            (b"POST /metrics HTTP/1.1\r\nHost: x\r\nContent-Length: 99999999999\r\n\r\n", b" 405 "),
        ]:
            self.assertIn(status, self.connect(port, request).recv(100))
        self.assertEqual(fetch(port, "/metrics")[0], 200)
        self.server.terminate()
        self.assertEqual(self.server.wait(PATIENCE), 0)

    def test_the_heap_profile_is_served_by_pid_alone(self):
        puppet = self.puppet("alloc 400 100000")
        port = self.serve()
        status, body = fetch(port, f"/debug/pprof/heap?pid={puppet.pid}")
        self.assertEqual(status, 200)
        self.assertIn(b"keep_blocks", gzip.decompress(body))
        for query, status in [
            ("", 400),
            ("?pid=puppet", 400),
            (f"?pid={self.segment_of(puppet)}", 400),
            ("?pid=2147483647", 404),
        ]:
            self.assertEqual(fetch(port, "/debug/pprof/heap" + query)[0], status)
        self.assertEqual(fetch(port, "/absent")[0], 404)

    def test_a_bare_port_is_on_loopback_and_a_taken_one_is_refused(self):
        self.assertRegex(
            self.refusal("serve", "--listen", f":{self.serve('0')}"), "in use.*--listen"
        )


unittest.main()
