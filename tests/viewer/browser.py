"""Headless Chromium, driven through its DevTools pipe: real clicks and keys, and no socket."""

import base64
import fcntl
import json
import os
import shutil
import subprocess
from pathlib import Path


class Browser:
    def __init__(self, profile):
        commands, self.commands = os.pipe()
        self.answers, answers = os.pipe()
        ends = [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 10) for end in (commands, answers)]
        flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
        flags += " --disable-background-networking --disable-component-update --hide-scrollbars"
        flags += " --remote-debugging-pipe" + (" --no-sandbox" if os.geteuid() == 0 else "")
        self.process = subprocess.Popen(
            [shutil.which("chromium"), *flags.split(), f"--user-data-dir={profile}"],
            preexec_fn=lambda: [os.dup2(end, 3 + i) for i, end in enumerate(ends)],
            close_fds=False,
            stderr=subprocess.DEVNULL,
        )
        for end in commands, answers, *ends:
            os.close(end)
        self.unread, self.events, self.count, self.session = b"", [], 0, {}
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        self.session = self.call("Target.attachToTarget", targetId=target, flatten=True)
        for domain in "Page", "Network", "Runtime", "Log":
            self.call(f"{domain}.enable")

    def close(self):
        os.close(self.commands)
        self.process.wait()
        os.close(self.answers)

    def receive(self):
        while b"\0" not in self.unread:
            more = os.read(self.answers, 1 << 20)
            assert more, "Chromium has gone"
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        self.count += 1
        message = dict(id=self.count, method=method, params=params) | self.session
        os.write(self.commands, json.dumps(message).encode() + b"\0")
        while (answer := self.receive()).get("id") != self.count:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, path, scheme="light", width=1280, height=1600):
        size = dict(width=width, height=height, deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setDeviceMetricsOverride", **size)
        feature = dict(name="prefers-color-scheme", value=scheme)
        self.call("Emulation.setEmulatedMedia", features=[feature])
        self.events.clear()
        self.call("Page.navigate", url=Path(path).resolve().as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()

    def value(self, expression):
        result = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    def texts(self, selector):
        return self.value(f"[...document.querySelectorAll({selector!r})].map(e => e.textContent)")

    def box(self, selector, text=""):
        """Of the first such element that holds the text."""
        return self.value(
            f"[...document.querySelectorAll({selector!r})]"
            f".find(e => e.textContent.includes({text!r})).getBoundingClientRect().toJSON()"
        )

    def point_at(self, selector, text="", events=("mouseMoved",)):
        box = self.box(selector, text)
        place = dict(x=box["x"] + box["width"] / 2, y=box["y"] + box["height"] / 2)
        for event in events:
            button = {} if event == "mouseMoved" else dict(button="left", clickCount=1)
            self.call("Input.dispatchMouseEvent", type=event, **place | button)

    def click(self, selector, text=""):
        self.point_at(selector, text, ("mouseMoved", "mousePressed", "mouseReleased"))

    def type(self, text):
        for key in text:
            self.call("Input.dispatchKeyEvent", type="keyDown", key=key, text=key)

    def screenshot(self, path):
        Path(path).write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
