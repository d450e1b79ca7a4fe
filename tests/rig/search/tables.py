"""Checks that a server or a gateway has forgotten the users who have left.

It knows no table by name. It walks everything that the program's sockets lead to, so a new table is checked too.
"""

import dataclasses
import types
from collections import deque

from rig.search.findings import Finding


def left_behind(now, program, marks):
    """`marks` are the SSRCs and names of those who have left."""
    sockets = [each for same_port in program.host.sockets.values() for each in same_port]
    roots = [each.reader[:2] for each in sockets if each.process is program.process and each.reader]
    names = {name for name, table in _tables_under(roots) if any(_marked(entry, marks) for entry in _entries(table))}
    return [
        Finding(now, "tables", f"{program.host.name} still has a user who has left in {name}") for name in sorted(names)
    ]


def _entries(table):
    return [*table, *table.values()] if isinstance(table, dict) else table


def _marked(entry, marks):
    if isinstance(entry, int | str):
        return entry in marks
    if isinstance(entry, tuple):
        return any(_marked(part, marks) for part in entry)
    return isinstance(ssrc := getattr(entry, "__dict__", {}).get("ssrc"), int) and ssrc in marks


def _tables_under(roots):
    """Each list, set and dictionary of the product's, named by the class and attribute that hold it."""
    waiting, seen = [("", root) for root in roots], {}
    while waiting:
        name, thing = waiting.pop()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        if isinstance(thing, dict | list | set | deque | tuple):
            if not isinstance(thing, tuple):
                yield name, thing
            waiting += [(name, entry) for entry in _entries(thing)]
        elif isinstance(thing, types.MethodType):
            waiting.append((name, thing.__self__))
        elif isinstance(thing, types.FunctionType):
            waiting += [(name, cell.cell_contents) for cell in thing.__closure__ or ()]
        elif _is_state(thing):
            waiting += [(f"{type(thing).__name__}.{key}", value) for key, value in _attributes(thing)]


def _is_state(thing):
    """Settings may name users, and events are for readers."""
    module = type(thing).__module__
    return module.startswith("ptt_client.") and not module.startswith(("ptt_client.config", "ptt_client.runtime"))


def _attributes(thing):
    if dataclasses.is_dataclass(thing) and not hasattr(thing, "__dict__"):
        return [(each.name, getattr(thing, each.name)) for each in dataclasses.fields(thing)]
    return getattr(thing, "__dict__", {}).items()
