"""What a talker is shown where several may talk."""

import asyncio

import pytest
from rig.processes import uri


@pytest.mark.parametrize("policy", [{"talkers": 2}, {"dual_floor": True}], ids=["two talkers", "dual floor"])
async def test_one_who_misses_that_the_other_has_finished_learns_it_within_two_seconds(world, policy):
    await world.server(**policy)
    alpha, bravo = await world.radio("alpha", server="base"), await world.radio("bravo", server="base", priority=5)
    for radio in (alpha, bravo):
        radio.press()
        await asyncio.sleep(0.5)
    assert alpha.status().talker.user == uri("bravo")
    alpha.host.lose(1)
    bravo.release()
    await asyncio.sleep(0.3)
    alpha.host.drop()
    await asyncio.sleep(1.8)
    assert alpha.status().transmitting and alpha.status().talker is None
