"""Standard equipment at a real server, in the simulated world."""

import asyncio

import pytest
from rig.equipment import Equipment, Handset

from ptt_client.wire.floor import Cause, Kind


async def serve(world, *equipment):
    server = await world.server(fixed=[each.entry for each in equipment])
    for each in equipment:
        each.uses(server)


async def test_its_idles_and_takens_count_up_by_one_whatever_others_are_sent(world):
    console = Equipment(world, "console")
    await serve(world, console)
    for radio in [await world.radio(name, server="base") for name in ("alpha", "bravo")]:
        radio.press()
        await asyncio.sleep(1.5)
        radio.release()
        await asyncio.sleep(0.5)
    told = console.messages()
    assert [each.kind for each in told].count(Kind.TAKEN) == 2
    assert [each.sequence for each in told] == list(range(1, len(told) + 1))


async def test_without_queueing_it_is_denied(world):
    console, kilo = Equipment(world, "console", queueing=False), Equipment(world, "kilo")
    await serve(world, console, kilo)
    await kilo.ask(Kind.REQUEST)
    await console.ask(Kind.REQUEST)
    assert console.messages()[-1].reject.cause == Cause.ANOTHER_HAS_PERMISSION


@pytest.mark.parametrize("losers", [1, 2, 4])
@pytest.mark.parametrize("pressed", [0.1, 0.5, 1.2], ids=["as it begins", "during the burst", "just after it"])
async def test_handsets_that_lose_a_race_unawares_cost_whoever_waits_t132_and_no_more(world, losers, pressed):
    winner, waiter, *others = everyone = [Handset(world, f"h{number}") for number in range(2 + losers)]
    await serve(world, *everyone)
    await asyncio.sleep(0.1)
    for handset in (winner, *others):
        handset.press()
    moves = {round(pressed * 100): waiter.press, 100: winner.release}
    for tick in range(340):
        moves.get(tick, lambda: None)()
        for handset in everyone:
            handset.follow()
        await asyncio.sleep(0.01)
    assert [each.state for each in (waiter, *others)] == ["permitted", *["no permission"] * losers]
