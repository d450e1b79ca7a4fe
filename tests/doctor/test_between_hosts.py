"""Doctors on hosts of their own, with faults between them."""

import re
import subprocess

from rig.processes import PTT

from ptt_client.config.keys import create_key


def doctors(*hosts, options=()):
    started = [each.start("doctor", "--input", "none", "--output", "none", *options) for each in hosts]
    statuses = [each.finish(60) for each in started]
    return [(each.output, status) for each, status in zip(started, statuses, strict=True)]


def test_two_doctors_measure_each_way_with_a_key(host, key):
    one, two = host(), host()
    two.host.lose(0.2)
    (report, status), _ = doctors(one, two, options=("--key-file", key))
    assert re.search(rf"ok +multicast +from \S+ \({two.host.address}\): passes, 0% loss", report)
    assert re.search(r"warn +multicast +to .*: passes, [123]\d% loss.*\n +fix: ", report)
    assert status == 0


def test_the_doctor_finds_a_one_way_path_and_a_blocked_port(host):
    one, deaf, partly = host(), host(), host()
    deaf.host.lose(1)
    partly.host.drop(lambda datagram: datagram.destination[1] == 24382)
    (report, status), (deaf_report, _), _ = doctors(one, deaf, partly)
    assert f"({deaf.host.address}): nothing passes\n" in report and "allow UDP 24380 to 24382" in report
    assert f"({partly.host.address}): nothing passes on the floor port" in report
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
