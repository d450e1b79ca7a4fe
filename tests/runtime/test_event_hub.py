"""Events never hold up a client."""

from rig.sound import words

from ptt_client.runtime import event_hub


async def test_a_consumer_that_never_reads_costs_bounded_memory_and_is_told(group, monkeypatch):
    monkeypatch.setattr(event_hub, "MOST_UNREAD_EVENTS", 10)
    async with group.join("alpha") as alpha:
        events = alpha.events()
        for _ in range(20):
            alpha.press()
            alpha.release()
        await alpha.say(words([1]))
    read = [event async for event in events]
    assert (read[0].name, len(read), read[0]["events"] > 30) == ("dropped", 11, True)
