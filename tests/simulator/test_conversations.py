"""Generated conversations off the network, with the faults that test_simulator.py has only as reference scenarios."""

import pytest
from rig.conversation import FAULTS, conversation

from ptt_client.simulator.figures import figures
from ptt_client.simulator.scenario import parse_scenario
from ptt_client.simulator.simulation import Simulation


@pytest.mark.slow
@pytest.mark.parametrize("faults", ["clean", "loss-10", "loss-30", "partitions"])
def test_recovery_leaves_one_talker_and_costs_no_talk_time(faults):
    call = conversation(11, duration=200, **FAULTS[faults])
    standard, recovering = (figures(Simulation(parse_scenario(call | {"recovery": on})).run()) for on in (False, True))
    assert max(recovering["muted"], recovering["overlap"]) <= 0.001 and recovering["longest_overlap"] <= 0.45
    assert recovering["sole_talk_time"] >= 0.995 * standard["sole_talk_time"] > 50
