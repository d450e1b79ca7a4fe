"""Loads a library that is installed only on request."""

import importlib
from typing import Any

from ptt_client.errors import UsageError


def import_extra(module: str, setting: str, extra: str = "buttons") -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UsageError(f"{setting} needs {module}: in the checkout, run `pip install '.[{extra}]'`") from None
