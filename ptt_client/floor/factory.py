"""From the settings to the floor control that they call for. A radio loads only the machine that it runs."""

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.bridging import Bridge
from ptt_client.floor.control import FloorControl
from ptt_client.floor.off_network.machine import Floor
from ptt_client.floor.serving import Arbitration


def floor_control_for(settings: OnNetworkSettings, user: str, ssrc: int, *, served: bool = False) -> FloorControl:
    if not served:
        return Floor(settings, user, ssrc)
    from ptt_client.floor.on_network.participant.machine import ServedFloor

    return ServedFloor(settings, user, ssrc)


def arbitration_for(
    settings: OnNetworkSettings, ssrc: int, now: float, name: str = "", *, upstream: bool = False
) -> Arbitration:
    from ptt_client.floor.on_network.server.machine import Arbitrator
    from ptt_client.floor.on_network.sites.downlinks import Downlinks
    from ptt_client.floor.on_network.sites.site import Site

    mode = Site(settings, ssrc, now, name) if upstream else Arbitrator(settings, ssrc, now)
    return Downlinks(settings, ssrc, name, mode)


def bridge_for(settings: OnNetworkSettings, ssrc: int, now: float, name: str) -> Bridge:
    from ptt_client.floor.gateway.machine import Gateway

    return Gateway(settings, ssrc, now, name)
