"""Logs in, and the rows of `ptt report` out."""

import csv
import json

from rig import commands


def report(folder, *logs):
    result = commands.run("report", *logs, "-o", folder / "report.html", "--csv", folder / "report.csv")
    assert result.returncode == 0, result.stderr
    with (folder / "report.csv").open(encoding="utf-8-sig", newline="") as table:
        return list(csv.DictReader(table)), result.stderr


def story(rows):
    return [(row["user"], row["position"], row["result"]) for row in rows]


def write_log(path, events):
    path.write_text("".join(json.dumps({"time": time, "event": name, **keys}) + "\n" for time, name, keys in events))
    return path
