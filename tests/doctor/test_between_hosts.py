"""Doctors on hosts of their own, with faults between them."""

import re
import subprocess

from rig import processes
from rig.processes import PTT

from ptt_client.config.keys import create_key


def doctors(*hosts, options=()):
    command = [*processes.PTT, "doctor", "--input", "none", "--output", "none", *map(str, options)]
    children = [host.spawn(*command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) for host in hosts]
    return [(child.communicate(timeout=60)[0], child.returncode) for child in children]


def test_two_doctors_measure_each_way_with_a_key(lan, key):
    one, two = lan.host(), lan.host()
    two.lose(0.2)
    (report, status), _ = doctors(one, two, options=("--key-file", key))
    assert re.search(rf"ok +multicast +from \S+ \({two.address}\): passes, 0% loss", report)
    assert re.search(r"warn +multicast +to .*: passes, [123]\d% loss.*\n +fix: ", report)
    assert status == 0


def test_the_doctor_finds_a_one_way_path_and_a_blocked_port(lan):
    one, deaf, partly = lan.host(), lan.host(), lan.host()
    deaf.drop("meta l4proto udp")
    partly.drop("udp dport 24382")
    (report, status), (deaf_report, _), _ = doctors(one, deaf, partly)
    assert f"({deaf.address}): nothing passes\n" in report and "allow UDP 24380 to 24382" in report
    assert f"({partly.address}): nothing passes on the floor port" in report
    assert status == 1 and "no other doctor was heard" in deaf_report


def test_both_doctors_fail_when_their_keys_differ(lan, key, tmp_path):
    create_key(other := tmp_path / "other.key")
    command = [*PTT, "doctor", "--input", "none", "--output", "none", "--wait", "2", "--key-file"]
    doctors = [lan.host(), lan.host()]
    doctors = [
        host.spawn(*command, each, stdout=subprocess.PIPE, text=True)
        for host, each in zip(doctors, (key, other), strict=True)
    ]
    for doctor in doctors:
        assert "FAIL  key" in doctor.stdout.read() and doctor.wait() == 1
