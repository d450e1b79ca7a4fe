import asyncio
import contextlib
import gc
import inspect
import os
import shutil
import sys

import pytest
from hypothesis import HealthCheck, settings
from rig import fork_server
from rig.isolation import isolate, leave_the_user_out

leave_the_user_out()
ISOLATED = isolate()  # before numpy starts a thread. Without it, tests stay on loopback with TTL 0.

# Hundreds of processes are started, and each would otherwise spend most of its time compiling the package.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
fork_server.enabled = sys.platform == "linux"
gc.set_threshold(50_000)  # the simulations make many small objects, and a tenth of their time went on collections

WORLD = pytest.StashKey()

pytest_plugins = ["rig.stalls"]
collect_ignore = [] if os.environ.get("PTT_PLATFORMS") else ["test_platforms.py"]

pytest.register_assert_rewrite("rig.floor", "rig.stories")

_examples = os.environ.get("PTT_EXAMPLES")
settings.register_profile(
    "ptt",
    max_examples=int(_examples or 100),
    derandomize=not _examples,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("ptt")


def pytest_report_header():
    return "network: " + (
        "a namespace of its own" if ISOLATED else "loopback with TTL 0; tests between hosts are skipped"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"isolated", "card", "browser"} & set(item.fixturenames):
            item.add_marker("live")
    gc.freeze()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """Each worker has a network of its own. Live tests mostly wait, so there can be more of them than cores."""
    if not ISOLATED and config.option.markexpr != "not live":
        return 0  # on one loopback they would hear each other
    cores = min(os.cpu_count() or 1, 8)
    return 3 * cores if config.option.markexpr == "live" else cores


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run `async def` tests, in the world if they use it. An error in a callback fails them."""
    if not inspect.iscoroutinefunction(test := pyfuncitem.obj):
        return None
    errors, world = [], pyfuncitem.stash.get(WORLD, None)

    async def run():
        if world is None:
            asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
        async with asyncio.timeout(60 if world is None else 300):
            await test(**{name: pyfuncitem.funcargs[name] for name in inspect.signature(test).parameters})

    (asyncio if world is None else world).run(run())
    assert not errors
    return True


@pytest.fixture
def isolated():
    if not ISOLATED:
        pytest.skip("no network namespace can be made here")


@pytest.fixture
def world(request):
    from rig.commands import world_with_commands

    with world_with_commands() as request.node.stash[WORLD]:
        yield request.node.stash[WORLD]


@pytest.fixture
def virtual_group(world):
    from rig.virtual_group import VirtualGroup

    with VirtualGroup(world) as made:
        yield made


@pytest.fixture
def group(request):
    """In the simulated world, unless the test is live."""
    from rig.group import Group

    if request.node.get_closest_marker("live"):
        with Group() as made:
            yield made
    else:
        yield request.getfixturevalue("virtual_group")


@pytest.fixture
def host(world):
    """Makes a host of the world, on which commands can be started."""
    from rig.commands import Shell

    return lambda *arguments, **options: Shell(world.host(*arguments, **options))


@pytest.fixture
def lan(isolated):
    from rig.lan import Lan

    if not shutil.which("nft"):
        pytest.skip("nft not installed")
    with Lan() as made:
        yield made


@pytest.fixture
def card(request):
    from rig.card import Card

    if not shutil.which("pulseaudio"):
        pytest.skip("pulseaudio not installed")
    with contextlib.closing(Card(getattr(request, "param", "front-right"))) as made:
        yield made


@pytest.fixture
def speech(tmp_path):
    from rig.sound import words_file

    return words_file(tmp_path / "three words.wav", [1, 2, 3])


@pytest.fixture
def key(tmp_path):
    from ptt_client.config.keys import create_key

    create_key(tmp_path / "team.key")
    return tmp_path / "team.key"


@pytest.fixture(scope="module")
def browser():
    from rig.browser import Browser

    if not shutil.which("chromium"):
        pytest.skip("chromium not installed")
    with contextlib.closing(Browser()) as made:
        yield made
