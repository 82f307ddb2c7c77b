"""The plugin's version and icons."""

import configparser
from pathlib import Path

from qgis.PyQt.QtGui import QIcon

_ROOT = Path(__file__).parent.parent.parent


def version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(_ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def icon_path(name: str) -> Path:
    return _ROOT / "icons" / f"{name}.svg"


def icon(name: str) -> QIcon:
    return QIcon(str(icon_path(name)))
