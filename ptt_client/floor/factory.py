"""From the settings to the floor control that they call for."""

from ptt_client.config.floor import FloorSettings
from ptt_client.floor.control import FloorControl
from ptt_client.floor.off_network.machine import Floor


def floor_control_for(settings: FloorSettings, user: str, ssrc: int) -> FloorControl:
    return Floor(settings, user, ssrc)
