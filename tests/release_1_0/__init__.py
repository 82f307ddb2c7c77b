"""What release 1.0 offered, saved and computed. Later releases may add to it, but not change it.

`record.py` wrote `saved/` and `recorded/` from that release. Never record them again: a test
that fails against them shows a user's model, script or file that has stopped working.
"""

import json
from pathlib import Path

SAVED = Path(__file__).parent / "saved"
RECORDED = Path(__file__).parent / "recorded"


def recorded(name):
    return json.loads((RECORDED / f"{name}.json").read_text(encoding="utf-8"))
