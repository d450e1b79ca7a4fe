"""From the settings to the floor control that they call for."""

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.bridging import Bridge
from ptt_client.floor.control import FloorControl
from ptt_client.floor.gateway.machine import Gateway
from ptt_client.floor.off_network.machine import Floor
from ptt_client.floor.on_network.participant.machine import ServedFloor
from ptt_client.floor.on_network.server.machine import Arbitrator
from ptt_client.floor.on_network.sites.downlinks import Downlinks
from ptt_client.floor.on_network.sites.site import Site
from ptt_client.floor.serving import Arbitration


def floor_control_for(settings: OnNetworkSettings, user: str, ssrc: int, *, served: bool = False) -> FloorControl:
    return ServedFloor(settings, user, ssrc) if served else Floor(settings, user, ssrc)


def arbitration_for(
    settings: OnNetworkSettings, ssrc: int, now: float, name: str = "", *, upstream: bool = False
) -> Arbitration:
    mode = Site(settings, ssrc, now, name) if upstream else Arbitrator(settings, ssrc, now)
    return Downlinks(settings, ssrc, name, mode)


def bridge_for(settings: OnNetworkSettings, ssrc: int, now: float, name: str) -> Bridge:
    return Gateway(settings, ssrc, now, name)
