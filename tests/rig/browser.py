"""Headless Chromium, driven through its DevTools protocol."""

import base64
import itertools
import json
import os
import subprocess
import tempfile
import urllib.request
from pathlib import Path

import websocket

from rig import PATIENCE, until

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync --no-proxy-server --remote-debugging-port=0 --window-size=1280,1000 "
    "--autoplay-policy=no-user-gesture-required"
)


class Browser:
    def __init__(self):
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        flags = [*_FLAGS.split(), f"--user-data-dir={self._folder.name}"]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")
        self._child = subprocess.Popen(["chromium", *flags, "about:blank"], stderr=subprocess.DEVNULL)
        port_file = Path(self._folder.name, "DevToolsActivePort")
        port = until(lambda: port_file.exists() and port_file.read_text().split(), "Chromium starts", 60)[0]

        def pages():
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                f"http://127.0.0.1:{port}/json"
            ) as answer:
                return [each for each in json.load(answer) if each["type"] == "page"]

        address = until(pages)[0]["webSocketDebuggerUrl"]
        self._socket = websocket.create_connection(address, suppress_origin=True, http_no_proxy=["*"], timeout=60)
        self._numbers, self.notices = itertools.count(), []
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")

    def call(self, method, **parameters):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (answer := json.loads(self._socket.recv())).get("id") != number:
            self.notices.append(answer)
        return answer["result"]

    def open(self, path, patience=PATIENCE):
        self.notices.clear()
        self.call("Page.navigate", url=Path(path).resolve().as_uri())
        loaded = "document.readyState == 'complete' && location.protocol == 'file:'"
        until(lambda: self.value(loaded), f"{path} loads", patience)

    def value(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def click(self, x, y):
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def errors(self):
        return [each for each in self.notices if each.get("method") in ("Runtime.exceptionThrown", "Log.entryAdded")]

    def requests(self):
        return [
            each["params"]["request"]["url"]
            for each in self.notices
            if each.get("method") == "Network.requestWillBeSent"
        ]

    def photograph(self, path):
        Path(path).write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))

    def close(self):
        self._socket.close()
        self._child.terminate()
        self._child.wait()
        self._folder.cleanup()
