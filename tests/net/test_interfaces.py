"""The choice among adapters as Windows lists them."""

import pytest

from ptt_client.errors import UsageError
from ptt_client.net import adapters, interfaces
from ptt_client.net.adapters import Adapter

GUID = "{0f1e2d3c-0000-4000-8000-00000000abcd}"
LAPTOP = [
    Adapter("Ethernet", ("192.0.2.8",), up=False),
    Adapter("Ethernet 2", ("192.168.56.1",), up=True, hardware="0A-00-27-00-00-0B"),
    Adapter("vEthernet (WSL)", ("172.20.0.1",), up=True),
    Adapter("VMware Network Adapter VMnet8", ("192.168.80.1",), up=True),
    Adapter("Local Area Connection* 2", ("192.168.137.1",), up=True),
    Adapter("OpenVPN Wintun", ("10.8.0.2",), up=True),
    Adapter("Wi-Fi", ("fe80::1", "198.51.100.7"), up=True, other_names=("wi-fi", GUID)),
    Adapter("Loopback Pseudo-Interface 1", ("127.0.0.1", "::1"), up=True),
]


@pytest.fixture(autouse=True)
def laptop(monkeypatch):
    monkeypatch.setattr(adapters, "listed", lambda: LAPTOP)


@pytest.mark.parametrize("wanted", [None, "Wi-Fi", "wi-fi", GUID.upper(), "198.51.100.7"])
def test_wi_fi_beats_virtual_and_disconnected_adapters_and_answers_to_each_of_its_names(wanted):
    assert str(interfaces.choose(4, wanted)) == "Wi-Fi (198.51.100.7)"


def test_a_wrong_name_is_answered_with_a_readable_one():
    with pytest.raises(UsageError, match="did you mean 'Wi-Fi'"):
        interfaces.require_known("Wi-Fii")
