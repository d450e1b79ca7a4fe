"""The package as it is installed, and the docs as they are generated."""

import ast
import importlib
import re
import subprocess
import sys
import sysconfig
import zipfile

import pytest
from rig import ROOT, needs
from rig.sound import words_in


@pytest.mark.live
def test_a_wheel_does_the_main_job_outside_the_checkout(group, speech, tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
    # -S leaves out the link to the checkout, and the dependencies are named directly.
    ptt = [sys.executable, "-S", "-m", "ptt_client"]
    outside = {
        "cwd": tmp_path,
        "env": {"PYTHONPATH": f"{site}:{sysconfig.get_path('purelib')}", "PATH": "/usr/bin:/sbin"},
    }
    options = [*group.options, "--profile", "field-exercise"]
    command = [*ptt, "bot", *options, "--output", "heard.wav", "--log", "log", "-c", "expect burst within 20"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **outside) as listener:
        listener.stdout.readline()
        subprocess.run([*ptt, "say", speech, *options], check=True, **outside)
    subprocess.run([*ptt, "report", "log", "-o", "report.html"], check=True, **outside)
    assert words_in(tmp_path / "heard.wav") == [1, 2, 3] and (site / "ptt_client/py.typed").exists()


def test_the_generated_docs_are_current():
    assert subprocess.run([sys.executable, ROOT / "scripts/make_docs.py", "--check"]).returncode == 0


@pytest.mark.parametrize("script", sorted((ROOT / "scripts").glob("*.py")), ids=lambda path: path.name)
def test_what_a_script_imports_from_the_product_and_the_rig_is_there(script):
    """The benchmarks take too long for the suite, so nothing else would notice a rename."""
    for node in ast.walk(ast.parse(script.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in ("ptt_client", "rig"):
            module = importlib.import_module(node.module)
            for name in (each.name for each in node.names):
                assert hasattr(module, name) or importlib.import_module(f"{node.module}.{name}")


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@needs("systemd-analyze")
@pytest.mark.parametrize("name", ["ptt.service", "ptt-server.service"])
def test_the_systemd_units_are_valid(tmp_path, name):
    unit = (ROOT / "scripts" / name).read_text().replace("/opt/ptt/.venv/bin/ptt", sys.executable)
    (tmp_path / name).write_text(unit)
    result = subprocess.run(["systemd-analyze", "verify", tmp_path / name], capture_output=True, text=True)
    assert (result.returncode, name in result.stderr) == (0, False)


@pytest.mark.parametrize("name", ["ptt.service", "ptt-server.service"])
def test_the_systemd_units_ask_for_nothing_that_ubuntu_22_04_lacks(name):
    """Each of these directives has been run under systemd 247. A later one needs checking against 249."""
    tried = """Description After StartLimitIntervalSec LoadCredential ExecStart Restart RestartSec DynamicUser Nice User
        NoNewPrivileges ProtectHome ProtectSystem PrivateDevices PrivateTmp RestrictAddressFamilies MemoryMax WantedBy
        SupplementaryGroups StateDirectory WorkingDirectory"""
    unit = dict(re.findall(r"(?m)^(\w+)=(.*)", (ROOT / "scripts" / name).read_text()))
    assert unit.keys() <= set(tried.split()) and not re.search("%[dqyY]", "".join(unit.values()))
    assert set(unit.get("SupplementaryGroups", "").split()) <= {"audio", "dialout", "input"}
