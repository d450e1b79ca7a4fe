"""The settings of floor control through a server: the participant's timers, then the server's timers and policy."""

from collections.abc import Mapping
from dataclasses import dataclass

from ptt_client.config.floor import FloorSettings, priority, user_id
from ptt_client.config.schema import duration, integer, mapping_of, optional, setting, switch, text, words_of
from ptt_client.errors import UsageError
from ptt_client.text import display_name

MOST_TALKERS = 8
MOST_LISTED = 4096

talkers = integer(1, MOST_TALKERS)
_count = integer(1, 50)
_users = words_of(user_id, MOST_LISTED)


def participant_type(value: object) -> str:
    name = text(value).lower()
    if len(name.encode()) > 64:
        raise UsageError("a participant type holds at most 64 bytes")
    return name


@dataclass(frozen=True)
class OnNetworkSettings(FloorSettings):
    # The participant: tables 11.1.1-1 and 11.2.1-1.
    t100: float = setting(1.0, duration(0.005, 3), "Wait between Floor Releases")
    c100: int = setting(3, _count, "Floor Releases sent before giving up")
    t101: float = setting(1.0, duration(0.005, 3), "Wait between Floor Requests")
    c101: int = setting(3, _count, "Floor Requests sent before giving up")
    t103: float = setting(4.0, duration(0.1, 6), "Wait for a talker's voice before it counts as finished")
    t104: float = setting(1.0, duration(0.005, 5), "Wait between queue position requests")
    c104: int = setting(3, _count, "Queue position requests sent before giving up")
    t132: float = setting(2.0, duration(0.05, 5), "Time to press when your turn has come")
    t134: float = setting(2.0, duration(0.05, 30), "Wait for the result of cancelling others' requests")
    retry: float = setting(0.04, duration(0.005, 1), "Recovery: wait between the first repeats of any message")
    # The server: tables 11.1.3-1 and 11.2.3-1.
    t1: float = setting(4.0, duration(0.1, 6), "Wait for a talker's voice before the floor is free")
    t2: float | None = setting(None, optional(duration(0.1, 43800), "auto"), "The talk limit; else t206 + t207")
    t3: float = setting(3.0, duration(0, 30), "How long a revoked talker is still heard")
    t4: float = setting(30.0, duration(0.1, 604800), "Silence before the channel is reported inactive")
    t7: float = setting(1.0, duration(0.05, 60), "Wait between Floor Idles")
    c7: int = setting(10, _count, "Times that Floor Idle is sent")
    t8: float = setting(1.0, duration(0.005, 5), "Wait between Floor Revokes")
    c8: int = setting(10, _count, "Floor Revokes sent before a member that ignores them is dropped")
    t9: float = setting(0.0, duration(0, 600), "How long a user who reached the talk limit is denied")
    t11: float = setting(4.0, duration(0.1, 6), "As t1, for an overriding talker")
    t12: float | None = setting(None, optional(duration(0.1, 43800), "auto"), "As t2, for an overriding talker")
    t20: float = setting(1.0, duration(0.005, 5), "Wait between repeats of a grant from the queue")
    c20: int = setting(3, _count, "Times that such a grant is sent")
    ask_for_acks: bool = setting(False, switch, "Ask for a Floor Ack wherever the standard allows it")
    split_after: float = setting(3.0, duration(0.2, 60), "Silence on a site's link before each end goes on alone")
    # The server's policy.
    dual_floor: bool = setting(False, switch, "A higher claim talks over the talker, who is not revoked")
    hear_overrider_only: tuple[str, ...] = setting((), _users, "Those who then hear only the one who overrides")
    hear_overridden_only: tuple[str, ...] = setting((), _users, "Those who then hear only the one who is overridden")
    cut_in: bool = setting(False, switch, "Every press takes the floor, and nobody queues")
    talkers: int = setting(1, talkers, "How many may talk at once")
    multi_talkers: tuple[str, ...] = setting((), _users, "Those who may talk beside another; else everyone")
    talk_alone: bool = setting(False, switch, "Grant the floor even when nobody else is on the channel")
    receive_only: tuple[str, ...] = setting((), _users, "Those who may only listen")
    may_cancel: tuple[str, ...] = setting(
        ("dispatcher", "dispatch supervisor", "mc service administrator"),
        words_of(participant_type, 64),
        "The participant types that may cancel others' requests",
    )
    types: Mapping[str, str] = setting(
        {},
        mapping_of(user_id, participant_type, 'names and their participant type, such as alpha = "dispatcher"'),
        "Each member's participant type; with a list, others have none",
    )
    type_priority: Mapping[str, int] = setting(
        {},
        mapping_of(participant_type, priority, "participant types and their least priority, such as dispatcher = 5"),
        "The least priority that each participant type's requests count for",
    )

    @property
    def talk_limit(self) -> float:
        return self.t206 + self.t207 if self.t2 is None else self.t2

    def type_of(self, user: str, claimed: str) -> str:
        """A member's participant type: the server's word, if it has a list, and otherwise the member's own."""
        return self.types.get(user, "") if self.types else claimed

    def check_policy(self) -> None:
        chosen = {"dual_floor": self.dual_floor, "cut_in": self.cut_in, "talkers above 1": self.talkers > 1}
        if len(names := [name for name, on in chosen.items() if on]) > 1:
            raise UsageError(f"{' and '.join(names)} exclude each other: keep one of them")
        if both := [user for user in self.hear_overrider_only if user in self.hear_overridden_only]:
            raise UsageError(f"{display_name(both[0])} is in both hear_overrider_only and hear_overridden_only")

    def cautions(self) -> list[str]:
        """Adds the "should"s of table 11.1.1-1."""
        found = super().cautions()
        if max(self.t100 * self.c100, self.t101 * self.c101) >= 6:
            found.append("t100 * c100 and t101 * c101 should each be less than 6s")
        if self.t132 >= self.t1:
            found.append("t132 should be less than t1")
        return found
