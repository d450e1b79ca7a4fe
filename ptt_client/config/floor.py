"""The settings of floor control: the group's configuration, and clause 11's off-network timers and counters."""

from collections.abc import Mapping
from dataclasses import dataclass

from ptt_client.config.schema import duration, duration_text, integer, mapping_of, setting, switch, user_name
from ptt_client.text import display_name, user_uri

priority = integer(0, 255)


def user_id(name: object) -> str:
    return user_uri(user_name(name))


_members = mapping_of(user_id, priority, "names and their highest priority, such as alpha = 5")


@dataclass(frozen=True)
class FloorSettings:
    recovery: bool = setting(True, switch, "The recovery rules; false gives the standard's machine alone")
    queue_size: int = setting(8, integer(0, 64), "Places in the queue; 0 turns queueing off")
    priority_levels: int = setting(255, priority, "The highest priority that any request counts for")
    t201: float = setting(0.04, duration(0.005, 2), "Wait between Floor Requests")
    c201: int = setting(3, integer(1, 50), "Floor Requests sent before an idle floor is taken")
    t203: float = setting(4.0, duration(0.1, 6), "Wait for a talker's voice before the floor counts as idle")
    t204: float = setting(0.08, duration(0.005, 5), "Wait between queue position requests")
    c204: int = setting(3, integer(1, 50), "Queue position requests sent before giving up")
    t205: float = setting(0.08, duration(0.005, 5), "Wait between repeats of a grant")
    c205: int = setting(4, integer(1, 50), "Times that a grant is sent")
    t206: float = setting(27.0, duration(0.1, 43200), "Talk time before the warning")
    t207: float = setting(3.0, duration(0.01, 600), "Talk time from the warning to the limit")
    t230: float = setting(600.0, duration(0.1, 604800), "Silence before the call counts as inactive")
    t233: float = setting(3.0, duration(0.05, 5), "Time to press when your turn has come")
    quiet: float = setting(0.25, duration(0.05, 3), "Recovery: a talker unheard for this long may be replaced")
    members: Mapping[str, int] = setting({}, _members, "Each member's highest priority; with a list, others get 0")

    def capped(self, user: str | None, asked: int) -> int:
        """The priority that a request counts for (clause 7.2.1.2)."""
        highest = self.members.get(user or "", 0) if self.members else asked
        return min(asked, highest, self.priority_levels)

    def not_a_member(self, user: str) -> str | None:
        """What to tell a user whose priority is capped at 0 because `members` does not list it."""
        if not self.members or user in self.members:
            return None
        alike = next((each for each in self.members if each.casefold() == user.casefold()), None)
        fix = f"it has {display_name(alike)}, and letter case counts" if alike else "add it, or set --user"
        return f"{display_name(user)} is not in [members], so its priority is 0: {fix}"

    def cautions(self) -> list[str]:
        """Where the timers go against a "should" of table 11.1.2-1, or a line seems to be out of its place."""
        found = []
        if (hand_over := self.t205 * self.c205 + self.t233) >= self.t203:
            found.append(f"t205 * c205 + t233 ({duration_text(hand_over)}) should be less than t203")
        if self.t203 >= self.t230:
            found.append("t203 should be less than t230")
        numbers = {key for key, value in vars(self).items() if type(value) in (int, float)}
        for name in sorted(numbers & set(map(display_name, self.members))):
            found.append(f"[members] has a user called {name}: if that is the setting, move its line above [members]")
        return found
