"""What the dialogs remember, in KLayout's configuration."""

from __future__ import annotations

import json

from .qt import pya

KEY = "rlck-settings"
# Beyond this many entries, those that were set longest ago are forgotten.
MAX_ENTRIES = 500


class Settings:
    def __init__(self) -> None:
        try:
            stored = json.loads(pya.Application.instance().get_config(KEY) or "{}")
        except ValueError:
            stored = {}
        pairs = stored.items() if isinstance(stored, dict) else []
        self.values = {key: value for key, value in pairs if isinstance(value, str)}

    def get(self, key: str, default: str = "") -> str:
        return self.values.get(key, default)

    def set(self, key: str, value: str) -> None:
        # A dictionary keeps the order of insertion, so this makes the entry the newest.
        self.values.pop(key, None)
        self.values[key] = value

    def save(self) -> None:
        newest = dict(list(self.values.items())[-MAX_ENTRIES:])
        pya.Application.instance().set_config(KEY, json.dumps(newest))
