"""scripts/run when something changes under its environment, with the real venv and pip.

The checkout holds a stand-in for the product, which builds with no download. Its build fails as pip does without a
network while the file `offline` is beside the checkout, and kills pip while the file `kill` is. Putting pip
into a new environment takes seconds, so only the first gets it from ensurepip, and the later ones get a copy of that.
"""

import os
import shutil
import subprocess
import sys

import pytest
from rig import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")]

VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import os, zipfile
def build_editable(folder, config_settings=None, metadata_directory=None):
    if os.path.exists("../offline"):
        raise SystemExit("Failed to establish a new connection")
    if os.path.exists("../kill"):
        os.kill(os.getppid(), 9)
    name, about = "ptt_client-1-py3-none-any.whl", "ptt_client-1.dist-info"
    with zipfile.ZipFile(f"{folder}/{name}", "w") as wheel:
        wheel.writestr("_ptt_client.pth", os.getcwd())
        wheel.writestr("pywebrtc_audio.py", "")
        wheel.writestr(f"{about}/METADATA", "Metadata-Version: 2.1\\nName: ptt-client\\nVersion: 1\\n")
        wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n")
        wheel.writestr(f"{about}/entry_points.txt", "[console_scripts]\\nptt = ptt_client:main\\n")
        wheel.writestr(f"{about}/RECORD", "")
    return name
"""
COPYING_PIP = """
import shutil, sys
if sys.orig_argv[1:3] == ["-m", "venv"]:
    import venv
    def copy_pip(_, context):
        shutil.copytree({pip!r}, f"{{context.env_dir}}/lib/python{version}/site-packages/pip")
    venv.EnvBuilder._setup_pip = copy_pip
"""


def start(checkout):
    env = {"PATH": f"{checkout.parent}/bin:{os.environ['PATH']}", "PYTHON": os.path.realpath(sys.executable)}
    env |= {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1", "PYTHONPATH": f"{checkout.parent}/startup"}
    pipe = subprocess.PIPE
    return subprocess.Popen([checkout / "scripts/run"], env=env, stdout=pipe, stderr=pipe, text=True)


def said_by_a_start_of(checkout):
    """It must run the code of this very checkout."""
    output, errors = start(checkout).communicate()
    assert output == f"{checkout}/ptt_client.py\n", errors
    return errors


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    checkout = tmp_path_factory.mktemp("original").resolve() / "ptt"
    shutil.copytree(ROOT / "scripts", checkout / "scripts")
    (checkout / "pyproject.toml").write_text(PROJECT)
    (checkout / "backend.py").write_text(BACKEND)
    (checkout / "ptt_client.py").write_text("def main(): print(__file__)")
    (ldconfig := checkout.parent / "bin/ldconfig").parent.mkdir()
    ldconfig.write_text("#!/bin/sh\necho libopus.so.0 libportaudio.so.2\n")
    ldconfig.chmod(0o755)
    assert "installing" in said_by_a_start_of(checkout)
    (startup := checkout.parent / "startup").mkdir()
    pip = checkout / f".venv/lib/python{VERSION}/site-packages/pip"
    (startup / "sitecustomize.py").write_text(COPYING_PIP.format(pip=str(pip), version=VERSION))
    return checkout


@pytest.fixture
def checkout(original, tmp_path):
    """A copy, which has been run once with no network."""
    place = shutil.copytree(original.parent, tmp_path.resolve() / "a copy", symlinks=True)
    (place / "offline").touch()
    assert "moved or copied" in said_by_a_start_of(place / "ptt")
    (place / "offline").unlink()
    return place / "ptt"


def upgrade_python(checkout):
    """As the environment sees it: its packages are in the folder of another version."""
    (checkout / f".venv/lib/python{VERSION}").rename(checkout / ".venv/lib/python3.2")


def test_a_moved_checkout_needs_no_network_and_then_starts_in_silence(checkout):
    checkout.with_name("offline").touch()
    moved = checkout.rename(checkout.with_name("Zoë's radio"))
    assert "moved or copied" in said_by_a_start_of(moved) and said_by_a_start_of(moved) == ""


def test_after_an_upgrade_it_says_so_and_waits_for_a_network_to_make_the_environment_again(checkout):
    upgrade_python(checkout)
    checkout.with_name("offline").touch()
    errors = (offline := start(checkout)).communicate()[1]
    assert offline.returncode == 1 and f"changed from 3.2 to {VERSION}" in errors and "needs the internet" in errors
    assert (checkout / ".venv/lib/python3.2/site-packages/_ptt_client.pth").exists()
    checkout.with_name("offline").unlink()
    assert "making the environment again" in said_by_a_start_of(checkout)
    assert said_by_a_start_of(checkout) == "" and not (checkout / ".venv.previous").exists()


def test_with_its_python_gone_and_no_network_it_takes_another_of_that_version(checkout):
    for link in (checkout / ".venv/bin").glob("python*"):
        link.unlink()
        link.symlink_to("/gone")
    checkout.with_name("offline").touch()
    assert "is gone" in said_by_a_start_of(checkout) and said_by_a_start_of(checkout) == ""


def test_with_new_dependencies_and_no_network_it_runs_on_the_old_and_tries_again_later(checkout):
    (checkout / "pyproject.toml").write_text(f"{PROJECT}# changed\n")
    checkout.with_name("offline").touch()
    assert "going on with the packages" in said_by_a_start_of(checkout)
    checkout.with_name("offline").unlink()
    assert "installing" in said_by_a_start_of(checkout) and said_by_a_start_of(checkout) == ""


def test_an_install_that_was_killed_is_not_trusted(checkout):
    (checkout / "pyproject.toml").write_text(f"{PROJECT}# changed\n")
    checkout.with_name("kill").touch()
    assert "pip was stopped" in start(checkout).communicate()[1]
    checkout.with_name("kill").unlink()
    assert "was not finished" in said_by_a_start_of(checkout)


def test_an_environment_that_an_interrupted_run_set_aside_is_put_back(checkout):
    (checkout / ".venv").rename(checkout / ".venv.previous")
    (checkout / ".venv/bin").mkdir(parents=True)
    checkout.with_name("offline").touch()
    assert said_by_a_start_of(checkout) == ""


def test_of_two_runs_at_once_only_one_installs(checkout):
    upgrade_python(checkout)
    results = [each.communicate() for each in [start(checkout), start(checkout)]]
    assert [output for output, _ in results] == [f"{checkout}/ptt_client.py\n"] * 2
    assert sum("installing Python packages" in errors for _, errors in results) == 1
