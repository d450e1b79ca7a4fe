"""Fuzzes one parser with atheris, and leaves any input that breaks it in the working folder.

fuzz.py TARGET [SECONDS]       with no target, it lists them
"""

import sys
import tempfile
from pathlib import Path

import _rig  # noqa: F401
import atheris

with atheris.instrument_imports(include=["ptt_client"]):
    from rig.fuzz_targets import TARGETS

names = {target.__name__: target for target in TARGETS}
if not sys.argv[1:] or sys.argv[1] not in names:
    sys.exit("targets: " + " ".join(names))
target, seconds = names[sys.argv[1]], int(sys.argv[2]) if sys.argv[2:] else 300
corpus = Path(tempfile.mkdtemp(prefix="ptt-fuzz-"))
for number, seed in enumerate(TARGETS[target]):
    (corpus / str(number)).write_bytes(seed)
limits = [f"-max_total_time={seconds}", "-timeout=10", "-max_len=4096", f"-artifact_prefix={target.__name__}-"]
atheris.Setup([sys.argv[0], str(corpus), *limits], target)
atheris.Fuzz()
