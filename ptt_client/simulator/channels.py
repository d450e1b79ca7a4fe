"""Which channel each user of a scenario is on."""

import dataclasses

from ptt_client.config import schema
from ptt_client.config.channel import ChannelSettings, policy_of
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.simulator.scenario import Scenario, User

UNNAMED = "default"


def with_channels_of(scenario: Scenario, profile: Profile, selected: str | None = None) -> Profile:
    """The scenario's `[[channel]]` tables replace the profile's. A server's channels need only their names."""
    if scenario.channel:
        with schema.within("the scenario"):
            profile = dataclasses.replace(profile, channel=scenario.channel, selected=None).override({})
    if selected is not None:
        profile = profile.override({"selected": selected})
    if profile.channel or not profile.selected_channel().server or not any(user.channel for user in scenario.user):
        return profile
    names: dict[str, str] = {}
    if profile.selected or not all(user.channel for user in scenario.user):
        names[(profile.selected or "").lower()] = profile.selected or ""  # with no name, the server's first
    for user in scenario.user:
        if user.channel:
            names.setdefault(user.channel.lower(), user.channel)
    return dataclasses.replace(profile, channel=tuple(ChannelSettings(name) for name in names.values()))


def channel_of(user: User, profile: Profile) -> str:
    if user.channel is None:
        return profile.first_channel()
    with schema.within(f"user {user.name}"):
        try:
            return profile.channel_named(user.channel)
        except UsageError:
            if profile.channel:
                raise
            raise UsageError(
                f"channel {user.channel} has no address: add a [[channel]] table with that name and a group to the "
                "scenario, or give a --profile that has one, and no --group"
            ) from None


def by_channel(scenario: Scenario, profile: Profile) -> dict[str, Scenario]:
    """For the simulator, which needs no addresses. Where no channel is named there is one, whose name is empty."""
    if not scenario.channel and not any(user.channel for user in scenario.user):
        return {"": scenario}
    selected = profile.selected if profile.channel else UNNAMED
    profile = with_channels_of(scenario, dataclasses.replace(profile, server="localhost", selected=selected))
    users: dict[str, list[User]] = {}
    for user in scenario.user:
        users.setdefault(channel_of(user, profile), []).append(user)
    return {
        channel.name: dataclasses.replace(policy_of(scenario, channel), user=tuple(users[channel.name]))
        for channel in profile.channels()
        if channel.name in users
    }
