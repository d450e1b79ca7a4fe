"""Photographs the radio in kitty and a report in Chromium, for the README and docs/. Needs ImageMagick."""

import contextlib
import json
import subprocess
import tempfile
import time
from pathlib import Path

import _rig
from rig import ROOT, processes, until
from rig.browser import Browser
from rig.conversation import conversation
from rig.desktop import Desktop
from rig.lan import Lan
from rig.sound import words_file

assert _rig.ISOLATED
with tempfile.TemporaryDirectory() as folder, Lan() as lan, Desktop(opengl=True) as desktop:
    sound = words_file(Path(folder, "words.wav"), list(range(9)) * 4)
    command = [*lan.host().prefix, *processes.PTT, "--user", "alpha", "--profile", "field-exercise"]
    desktop.open_kitty([*command, "--input", "none", "--output", "none"])
    until(lambda: "true key-up" in desktop.text())
    bravo, charlie, medic = (lan.host().bot(name) for name in ("bravo", "charlie", "medic"))
    medic.do("press", "wait 2.4", "release").expect("sent")
    bravo.do(f"say {sound}").state("has_permission")
    charlie.do("press").expect("queued")
    time.sleep(4.1)
    subprocess.run(["import", "-window", desktop.window, ROOT / "docs/radio.png"], env=desktop.env, check=True)

with tempfile.TemporaryDirectory() as folder, contextlib.closing(Browser()) as browser:
    lines = ["duration = 600", "queue_size = 1", "[network]", "loss = 0.1", "batch_ms = 204.8"]
    teams = {"ops": ("alpha", "bravo", "charlie", "delta"), "safety": ("driver", "marshal", "medic")}
    for seed, (channel, names) in enumerate(teams.items(), 2):
        for user, name in zip(conversation(seed, duration=600, users=len(names))["user"], names, strict=True):
            first = next(action for action in user["actions"] if action[0] > 60 and action[1] == "press")
            first[1] = {"medic": "emergency", "driver": "peril"}.get(name, "press")
            lines += [
                "[[user]]",
                f'name = "{name}"',
                f'channel = "{channel}"',
                f"actions = {json.dumps(user['actions'])}",
            ]
    Path(folder, "drill.toml").write_text("\n".join(lines))
    processes.run("simulate", "drill.toml", "--log", "drill.jsonl", cwd=folder)
    processes.run("report", "drill.jsonl", "-o", "report.html", cwd=folder)
    browser.open(Path(folder, "report.html"))
    browser.value("show(50, 70)")
    time.sleep(0.5)
    browser.photograph(ROOT / "docs/report.png")
