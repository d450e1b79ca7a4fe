"""Writes the parts of docs/ that come from the code. A test fails when they are out of date."""

import dataclasses
import re
import sys
from pathlib import Path

from ptt_client.config.profile import Profile
from ptt_client.config.schema import duration_text
from ptt_client.floor.off_network.standard import STANDARD
from ptt_client.floor.on_network.non_controlling import interface as non_controlling
from ptt_client.floor.on_network.participant import standard as participant
from ptt_client.floor.on_network.server import merging
from ptt_client.floor.on_network.server.arbitration import ARBITRATION
from ptt_client.floor.on_network.server.interface import INTERFACE

DOCS = Path(__file__).parent.parent / "docs"


def label(transition):
    trigger = transition.trigger
    trigger = trigger.upper() if re.fullmatch(r"t\d+", trigger) else trigger
    return trigger, transition.when.__name__.replace("_", " ") if transition.when else ""


def diagram_of(table):
    """Less the release of the call, which leads out of every state."""
    edges = {}
    for each in table:
        if each.to and each.to != each.state and not each.trigger.startswith("call release"):
            edges.setdefault((each.state.name.lower(), each.to.name.lower()), {})[label(each)[0].replace(":", "")] = (
                None
            )
    lines = [f"    {state} --> {to}: {', '.join(triggers)}" for (state, to), triggers in edges.items()]
    return "\n".join(["```mermaid", "stateDiagram-v2", "    [*] --> start_stop", *lines, "```"])


def diagram():
    return diagram_of(STANDARD)


def participant_diagram():
    return diagram_of(participant.STANDARD)


def arbitration_diagram():
    return diagram_of(ARBITRATION + merging.ARBITRATION)


def interface_diagram():
    return diagram_of(INTERFACE + merging.INTERFACE)


def non_controlling_diagram():
    return diagram_of(non_controlling.INTERFACE)


def transitions():
    lines = ["| State | Input | When | Action | Next | Clause |", "| --- | --- | --- | --- | --- | --- |"]
    order = list(type(STANDARD[0].state))
    for each in sorted(STANDARD, key=lambda each: (order.index(each.state), each.clause.zfill(4))):
        action = "" if each.action.__name__ == "nothing_more" else each.action.__name__.replace("_", " ")
        lines.append("| " + " | ".join([each.state, *label(each), action, each.to or "", each.clause]) + " |")
    return "\n".join(lines)


def settings_table(fields):
    lines = ["| Key | Default | Meaning |", "| --- | --- | --- |"]
    for field in fields:
        default = getattr(Profile(), field.name)
        is_time = field.metadata["check"].__qualname__.startswith("duration")
        shown = ", ".join(default) if isinstance(default, tuple) else str(default).lower()
        shown = "" if default in (None, {}) else duration_text(default) if is_time else shown
        lines.append(f"| `{field.name}` | {shown.removesuffix('.0')} | {field.metadata['doc']} |")
    return "\n".join(lines)


def fields_from(first, last):
    fields = dataclasses.fields(Profile)
    names = [field.name for field in fields]
    return fields[names.index(first) : names.index(last) + 1]


def settings():
    return settings_table(fields_from("user", "record_when_full") + fields_from("recovery", "members"))


def member_settings():
    return settings_table(fields_from("t100", "retry"))


def server_settings():
    return settings_table(
        fields_from("listen", "fixed") + fields_from("dual_floor", "type_priority") + fields_from("t1", "split_after")
    )


stale = False
for page in DOCS.glob("*.md"):
    before = page.read_text()
    after = re.sub(
        r"(?s)(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}{globals()[found[2]]()}\n{found[3]}",
        before,
    )
    stale |= after != before
    if after != before and "--check" not in sys.argv:
        page.write_text(after)
sys.exit(stale and "--check" in sys.argv)
