"""User IDs, and text from users or the network made safe to show."""

import difflib
import re
from collections.abc import Iterable
from urllib.parse import quote, unquote

MOST_LISTED = 24
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:\S")
_JOINERS = "\u200c\u200d"  # ordinary in Persian and in emoji, and the text reads well enough without them
_LOCAL_DOMAIN = "@ptt.invalid"


def user_uri(name: str) -> str:
    """`alpha` becomes `sip:alpha@ptt.invalid`; a full URI is kept as typed."""
    if _SCHEME.match(name):
        return name
    return f"sip:{quote(name, safe='')}{_LOCAL_DOMAIN}"


def display_name(user: str | None, ssrc: int | None = None) -> str:
    """The short, printable form of a user ID, or of an SSRC whose user is not known yet."""
    if not user:
        return "unknown" if ssrc is None else f"#{ssrc:08x}"
    if user.startswith("sip:") and user.endswith(_LOCAL_DOMAIN):
        user = unquote(user[4 : -len(_LOCAL_DOMAIN)])
    return printable(user)


def printable(text: str) -> str:
    """Replace whatever a terminal would act on: controls, line breaks and direction overrides."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else "" if c in _JOINERS else "\ufffd" for c in text)


def cut_to_bytes(text: str, limit: int) -> str:
    """The longest start of `text` whose UTF-8 fits in `limit` bytes. Cut last: a change of case can add bytes."""
    return text.encode()[:limit].decode(errors="ignore")


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest right word, with the full list when that is short."""
    known = {str(choice).lower(): str(choice) for choice in choices}
    few = len(known) <= MOST_LISTED
    if nearest := difflib.get_close_matches(word[:100].lower(), known, n=1, cutoff=0.6 if few else 0.5):
        return f"did you mean {known[nearest[0]]!r}?"
    return f"choose from {', '.join(known.values())}" if few else "nothing has a name like it"
