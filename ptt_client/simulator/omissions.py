"""What a scenario holds that will not happen, so that none of it is dropped without a word."""

from collections.abc import Iterator, Sequence

from ptt_client.simulator.scenario import Network, Scenario, User

MOST_TOLD = 5


def of_actions(scenario: Scenario, users: Sequence[User]) -> list[str]:
    return _few([words for user in users for words in _late_actions(user, scenario.duration)])


def of_faults(scenario: Scenario) -> list[str]:
    starts = [
        *((f"a {key}", cut.start) for key in ("partition", "one_way") for cut in getattr(scenario, key)),
        *((f"an outage of site {site.name}", start) for site in scenario.site for start, _ in site.outages),
    ]
    end = scenario.duration
    return _few(
        [f"{what} at {at:g} s comes after the end at {end:g} s: raise duration" for what, at in starts if at > end]
    )


def on_a_real_network(scenario: Scenario) -> list[str]:
    tables = {
        "[network]": scenario.network != Network(delay_ms=scenario.network.delay_ms),
        "[[partition]]": scenario.partition,
        "[[one_way]]": scenario.one_way,
        "[[site]]": scenario.site,
    }
    given = [name for name, there in tables.items() if there]
    return [f"only `ptt simulate` acts on {' and '.join(given)}: here the network is as it is"] if given else []


def _late_actions(user: User, duration: float) -> Iterator[str]:
    death = next(
        (at for at, action in enumerate(user.actions) if action.verb == "die" and action.time <= duration), None
    )
    if death is None:
        late = [action for action in user.actions if action.time > duration]
        why = f"the end at {duration:g} s, and is left out: raise duration"
    else:
        late, why = list(user.actions[death + 1 :]), f"`die` at {user.actions[death].time:g} s, and is left out"
    if late:
        more = f" (and {len(late) - 1} more)" if len(late) > 1 else ""
        yield f"user {user.name}: `{late[0].verb}` at {late[0].time:g} s{more} comes after {why}"


def _few(found: list[str]) -> list[str]:
    return found if len(found) <= MOST_TOLD else [*found[:MOST_TOLD], f"and {len(found) - MOST_TOLD} more like these"]
