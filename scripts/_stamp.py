"""For run.cmd, which cannot compare files itself: records what an environment was installed for, or checks that.

Usage: _stamp.py write|check VENV. `check` exits with 0 if nothing needs to be installed.
"""

import sys
import zlib
from pathlib import Path

action, environment = sys.argv[1], Path(sys.argv[2]).resolve()
checkout = environment.parent
dependencies = zlib.crc32((checkout / "pyproject.toml").read_bytes())
wanted = f"{checkout} {dependencies} {sys.implementation.cache_tag}"
stamp = environment / "installed-core"

if action == "write":
    stamp.write_text(wanted, "utf-8")
elif not stamp.exists() or stamp.read_text("utf-8", "replace") != wanted:
    sys.exit(1)
