"""Key files. No message here shows anything of a file's content."""

import os
import re
import secrets
import stat
import sys
from pathlib import Path

from ptt_client.config.files import KIB, read_text, user_path
from ptt_client.errors import KEY_PREFIX, UsageError
from ptt_client.wire.srtp import KEY_SIZE, GroupKey

LARGEST_KEY_FILE = 4 * KIB


def create_key(path: Path) -> GroupKey:
    key = GroupKey(secrets.token_bytes(KEY_SIZE))
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise UsageError(f"{path} already exists, and a key is never overwritten: choose another name") from None
    except OSError as error:
        raise UsageError(f"cannot create {path}: {error.strerror}") from None
    try:
        with open(descriptor, "w", encoding="ascii") as file:
            file.write(f"# A ptt group key. Keep it secret.\n{KEY_PREFIX}{key.secret.hex()}\n")
            file.flush()
            os.fsync(descriptor)
    except OSError as error:
        path.unlink()
        raise UsageError(f"cannot write {path}: {error.strerror}") from None
    return key


def read_key(name: str) -> GroupKey:
    path = user_path(name)
    text = read_text(path, "key file", LARGEST_KEY_FILE, secret=True)
    content = "".join("".join(line.partition("#")[0].split()) for line in text.split("\n")).lower()
    found = re.fullmatch(rf"{KEY_PREFIX}([0-9a-f]{{{2 * KEY_SIZE}}})", content)
    if not found:
        raise UsageError(f"{path} is not a whole ptt key: copy it again, or make one with `ptt keygen FILE`")
    return GroupKey(bytes.fromhex(found[1]))


def readable_by_others(name: str) -> bool:
    mode = user_path(name).stat().st_mode
    return sys.platform != "win32" and stat.S_ISREG(mode) and bool(mode & stat.S_IROTH)
