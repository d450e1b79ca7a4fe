"""The direction of imports, and the three seams. docs/development.md gives the same order."""

import ast
import functools
import re

import pytest
from rig import ROOT

SOURCE = ROOT / "ptt_client"
LAYERS = [
    *("errors", "text", "wire", "config", "floor", "events", "voice", "runtime", "audio", "net", "controls"),
    *(
        "call",
        "client",
        "__init__",
        "server",
        "gateway",
        "monitor",
        "report",
        "simulator",
        "bots",
        "radio",
        "doctor",
        "cli",
        "__main__",
    ),
]
PURE = ("wire", "floor", "voice")
FRONT_ENDS = ("radio", "bots", "cli")


def files_of(layer):
    return sorted((SOURCE / layer).rglob("*.py")) or [SOURCE / f"{layer}.py"]


@functools.cache
def nodes_in(path):
    return list(ast.walk(ast.parse(path.read_text())))


def nodes_of(*layers):
    for layer in layers:
        for path in files_of(layer):
            for node in nodes_in(path):
                yield str(path.relative_to(SOURCE)), node


def imports_of(*layers):
    """Each file, with the full name of each thing that it imports, wherever in the file that is."""
    for path, node in nodes_of(*layers):
        if isinstance(node, ast.Import):
            yield from ((path, each.name) for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ((path, f"{node.module}.{each.name}") for each in node.names)


def reaching(layers, pattern):
    return [(path, name) for path, name in imports_of(*layers) if re.match(pattern, name)]


def test_every_package_has_its_place():
    found = {path.stem for path in SOURCE.iterdir() if path.suffix == ".py" or (path / "__init__.py").exists()}
    assert found == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    def layer_of(name):
        part = name.split(".")[1]
        return part if part in LAYERS else "__init__"

    allowed = LAYERS[: LAYERS.index(layer) + 1]
    assert [each for each in reaching([layer], r"ptt_client\.") if layer_of(each[1]) not in allowed] == []


def test_the_pure_packages_have_no_clock_and_no_io():
    assert reaching(PURE, r"(time|datetime|socket|asyncio|threading|subprocess)\b") == []


def test_what_runs_in_the_simulated_world_has_no_clock_or_socket_of_its_own():
    on_the_loop = ("call", "client", "net", "server", "gateway")
    assert {path for path, _ in reaching(on_the_loop, r"time\b")} <= {"net/adapters.py"}
    making_sockets = {
        path
        for path, node in nodes_of(*on_the_loop)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "socket.socket"
    }
    assert making_sockets == {"net/adapters.py", "net/stack.py"}


def test_only_floor_knows_its_machines():
    others = [layer for layer in LAYERS if layer != "floor"]
    assert reaching(others, r"ptt_client\.floor\.(?!control|serving|bridging|factory|vocabulary|overheard)") == []
    assert reaching(["call", "client", "simulator"], r"ptt_client\.floor\.overheard") == []
    for machine in ("off_network", "on_network", "gateway"):
        importers = {path for path, _ in reaching(["floor"], rf"ptt_client\.floor\.{machine}") if machine not in path}
        assert {path for path in importers if "gateway" not in path} == {"floor/factory.py"}


def test_a_call_does_not_know_what_its_link_is():
    assert reaching(["call", "client"], r"socket\b|ptt_client\.net\.(?!link|factory)") == []


def test_front_ends_touch_only_the_client():
    assert reaching(FRONT_ENDS, r"ptt_client\.call\b") == []
    assert reaching(["radio"], r"ptt_client\.(floor|net|wire)\b") == []
    private = {
        node.attr
        for _, node in nodes_of("client")
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and ast.unparse(node.value) == "self"
    }
    reached = [
        (path, ast.unparse(node))
        for path, node in nodes_of(*FRONT_ENDS)
        if isinstance(node, ast.Attribute) and node.attr in private and ast.unparse(node.value) != "self"
    ]
    assert len(private) >= 3 and reached == []


def test_the_tests_mirror_the_packages():
    def folders(root, pattern):
        return {path.parent.relative_to(root) for path in root.rglob(pattern)}

    tested, packages = folders(ROOT / "tests", "test_*.py"), folders(SOURCE, "__init__.py")
    assert tested <= packages
    assert {each.parts[:1] for each in tested} == {each.parts[:1] for each in packages}
