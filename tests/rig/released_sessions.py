"""The sessions of the first release that has a server, to run in an `Exchange` among today's."""

import importlib

import pytest

from ptt_client.config.server import AS_SERVER
from ptt_client.net.membership import Admitted, Membership
from ptt_client.wire import Stream
from rig.exchange import Exchange
from rig.released_floor import RELEASED, TODAY, _converted, _unpacked, needs_release


def _module(name):
    _unpacked()
    return importlib.import_module(f"{RELEASED}.{name}")


class ReleasedExchange(Exchange):
    """Its server is the release's."""

    def __init__(self, **settings):
        self._settings = settings | AS_SERVER
        super().__init__(**settings)

    def restart(self):
        profile = _module("config.profile").Profile.load(None, self._settings)
        self.board = _module("server.switchboard").Switchboard(profile, self, self._emit, self._emit, self.now)

    def _emit(self, name, *_, **keys):
        self.events.append({"event": name, **keys})


class ReleasedMembership:
    """The release's `Membership`, which takes and gives today's values."""

    def __init__(self, key, offer, now):
        self._inner = _module("net.membership").Membership(key, lambda: _converted(offer(), RELEASED), now)
        self.outbox, self.news = [], []

    def __getattr__(self, name):
        return getattr(self._inner, name)

    def advance(self, now):
        self._inner.advance(now)
        self._collect()

    def send(self, stream, packet):
        self._inner.send(_module("wire").Stream(stream), packet)
        self._collect()

    def leave(self):
        self._inner.leave()
        self._collect()

    def receive(self, now, datagram):
        packets = self._inner.receive(now, datagram)
        self._collect()
        return [(Stream(stream), packet) for stream, packet in packets]

    def _collect(self):
        inner = self._inner
        self.outbox += inner.outbox
        self.news += [each for each in _converted(inner.news, TODAY) if isinstance(each, Admitted)]
        inner.outbox, inner.news = [], []


EITHER_RELEASE = [pytest.param(Membership, id="today"), pytest.param(ReleasedMembership, id="old", marks=needs_release)]
