"""Translation. It uses Qt only where QGIS has loaded it, so scripts need none."""

import sys


def tr(text: str) -> str:
    qt = sys.modules.get("qgis.PyQt.QtCore")
    return text if qt is None else qt.QCoreApplication.translate("@default", text)
