"""Makes scenarios of people in conversation, for any seed."""

import random

FAULTS = {
    "clean": {"queue_size": 0},
    "loss-10": {"queue_size": 0, "network": {"loss": 0.1}},
    "loss-30": {"queue_size": 0, "network": {"loss": 0.3}},
    "loss-30-queued": {"network": {"loss": 0.3}},
    "partitions": {
        "queue_size": 0,
        "partition": [{"start": at, "end": at + 4, "users": ["u0", "u2", "u4", "u6"]} for at in range(4, 900, 8)],
    },
    "wifi-batching": {"queue_size": 0, "network": {"batch_ms": 204.8}},
}


def conversation(seed, duration=900, users=8, **settings):
    """Turns of 1 to 6 s. In 15% a second user presses within 60 ms, and in another 15% one presses midway."""
    chance, now = random.Random(seed), 1.0
    actions = [[] for _ in range(users)]

    def turn(user, start, end):
        actions[user] += [[round(start, 3), "press"], [round(end, 3), "release"], [round(end + 0.001, 3), "cancel"]]

    while now < duration - 10:
        first, second = chance.sample(range(users), 2)
        length, luck = chance.uniform(1, 6), chance.random()
        turn(first, now, now + length)
        if luck < 0.3:
            start = chance.uniform(0, 0.06) if luck < 0.15 else chance.uniform(0.4, length)
            turn(second, now + start, now + (end := start + chance.uniform(1, 4)))
            length = max(length, end)
        now += length + 0.1 + chance.expovariate(1)
    people = [{"name": f"u{number}", "actions": each} for number, each in enumerate(actions)]
    return {"duration": duration, "seed": seed, "user": people, **settings}
