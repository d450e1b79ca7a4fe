"""scripts/run on stock systems. Each is this one's shell, with stand-ins for its programs."""

import os
import shutil
import subprocess
import sys

import pytest
from rig import ROOT

OLD_PYTHON = "exit 1"
# It makes an environment whose pip succeeds, and whose ptt says what it was given.
UV = """
for folder; do :; done
mkdir -p "$folder/bin" && cd "$folder/bin"
printf '#!/bin/sh\\n' >python && printf '#!/bin/sh\\necho ran "$@"\\n' >ptt
chmod +x python ptt
"""
TOOLS = ("sh", "dirname", "readlink", "cat", "cksum", "grep", "env", "id", "uname", "mkdir", "chmod", "cp", "mv", "rm")
LIBRARIES = "echo libopus.so.0 libportaudio.so.2"


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "a checkout/scripts")
    shutil.copy(ROOT / "pyproject.toml", tmp_path / "a checkout")
    return tmp_path / "a checkout"


def run_on(checkout, programs, command=None):
    """The system has these programs and the plain tools, and no other."""
    (path := checkout.parent / "bin").mkdir(exist_ok=True)
    for tool in TOOLS:
        if tool not in programs and not (path / tool).exists():
            (path / tool).symlink_to(shutil.which(tool))
    for name, text in ({"ldconfig": LIBRARIES} | programs).items():
        (path / name).write_text(f"#!/bin/sh\n{text}\n")
        (path / name).chmod(0o755)
    return subprocess.run(
        [command or checkout / "scripts/run", "demo"], env={"PATH": str(path)}, capture_output=True, text=True
    )


@pytest.mark.parametrize("system", ["Darwin", "Linux"])
def test_with_too_old_a_python_it_fetches_uv_and_a_python_once(checkout, tmp_path, system):
    (tmp_path / "uv").write_text(f"#!/bin/sh\n{UV}")
    installer = (
        f"""mkdir -p \\"\\$UV_UNMANAGED_INSTALL\\"; cd \\"\\$UV_UNMANAGED_INSTALL\\"; cp {tmp_path}/uv .; chmod +x uv"""
    )
    first = run_on(checkout, {"uname": f"echo {system}", "python3": OLD_PYTHON, "curl": f'echo "{installer}"'})
    assert first.stdout == "ran demo\n" and "uv will fetch one" in first.stderr
    second = run_on(checkout, {"uname": f"echo {system}", "curl": "exit 6"})
    assert (second.stdout, second.stderr) == ("ran demo\n", "")


@pytest.mark.parametrize(
    ("programs", "advice"),
    [({"uname": "echo Darwin"}, "brew install python"), ({"apt-get": "exit 100"}, "sudo apt install")],
)
def test_offline_with_too_old_a_python_it_gives_that_systems_command(checkout, programs, advice):
    result = run_on(checkout, programs | {"python3": OLD_PYTHON, "curl": "exit 6"})
    assert result.returncode == 1 and "Connect to the internet" in result.stderr and advice in result.stderr


def test_it_asks_for_the_venv_package_of_the_python_that_it_found(checkout):
    python = "case $2 in *ensurepip*) exit 1 ;; *print*) echo 3.12 ;; esac"
    programs = {"python3": OLD_PYTHON, "python3.12": python, "apt-get": "exit 100", "sudo": '"$@"', "uv": UV}
    result = run_on(checkout, programs)
    assert "sudo apt-get install -y -qq --no-install-recommends python3.12-venv" in result.stderr
    assert result.stdout == "ran demo\n"


def test_a_fetched_python_goes_into_the_checkout_where_a_service_can_see_it(checkout):
    result = run_on(checkout, {"uv": f'echo "into $UV_PYTHON_INSTALL_DIR"\n{UV}'})
    assert f"into {checkout.resolve()}/.uv/python" in result.stderr


def test_it_runs_through_symbolic_links(checkout, tmp_path):
    (tmp_path / "near").symlink_to("a checkout/scripts/run")
    (tmp_path / "far").mkdir()
    (tmp_path / "far/ptt").symlink_to(tmp_path / "near")
    assert run_on(checkout, {"uv": UV}, tmp_path / "far/ptt").stdout == "ran demo\n"


@pytest.mark.slow
def test_offline_the_real_pip_fails_and_the_network_is_blamed(checkout, isolated):
    env = {"PATH": os.environ["PATH"], "PYTHON": sys.executable, "PIP_CONFIG_FILE": os.devnull}
    result = subprocess.run([checkout / "scripts/run"], env=env, capture_output=True, text=True)
    assert result.returncode == 1 and "needs the internet" in result.stderr and "compile" not in result.stderr
