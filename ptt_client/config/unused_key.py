"""The warning for someone who has a remembered key and is about to send without one.

Only the radio reads the remembered profile unasked, and a named profile replaces it whole. A script must not change
its group because of a file that it never named, so the key is not applied for it. But its user must be told.
"""

import os
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from ptt_client.config import remembered, schema
from ptt_client.config.profile import Profile
from ptt_client.config.profile_files import locate
from ptt_client.config.salvage import LOST_KEY, salvage
from ptt_client.config.toml import read_toml


def unused_key_warning(
    profile: Profile, name_or_file: str | Path | None, options: Mapping[str, object], *, as_keyword: bool = False
) -> str | None:
    """`profile` was made from that file and those options. Whoever says "none" in either is not warned."""
    written = [each.key_file for each in profile.channel] or [None]
    in_the_clear = [each for each, own in zip(profile.channels(), written, strict=True) if not (each.key_file or own)]
    if not in_the_clear or "key_file" in map(str.lower, options) or not remembered.exists():
        return None
    # Only a plain file is read again: a pipe has been emptied by the caller.
    file = path if name_or_file and os.path.isfile(path := locate(name_or_file)) else None
    if file and "key_file" in schema.checked(Profile, read_toml(file, "profile", remembered.LARGEST_PROFILE)):
        return None
    found = salvage()
    own = found.profile()
    if file and os.path.isfile(remembered.path()) and file.samefile(remembered.path()):
        left_open = {each.address for each in own.channels() if not each.key_file}
        in_the_clear = [each for each in in_the_clear if each.address not in left_open]
    same_address = [each for each in own.channels() if any(each.address == other.address for other in in_the_clear)]
    keys = [each.key_file for each in (*same_address, own.selected_channel(), *own.channels())] + [own.key_file]
    if not in_the_clear or not (key := next(filter(None, keys), None)):
        return LOST_KEY if found.key_may_be_lost else None
    what = "what you send"
    if len(in_the_clear) < len(written):
        what += f" on {', '.join(each.name for each in in_the_clear)}"
    if as_keyword:
        fix = f'give key_file={key!r}, or key_file="none"'
    else:
        quoted = f'"{key}"' if sys.platform == "win32" else shlex.quote(key)
        fix = f"add --key-file {quoted}, or --key-file none"
    return f"your remembered key is not used, so {what} is in the clear: {fix} if you mean that"
