"""Draws the manual's pictures from FlatDrain's own output. `scripts/docs` runs it."""

from __future__ import annotations

import sys
from pathlib import Path

import checkout
import numpy as np
import terrains
from qgis.PyQt.QtCore import QLineF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QGuiApplication, QImage, QPainter, QPen

from flatdrain.algorithms.files import open_raster
from flatdrain.algorithms.inputs.routing import method
from flatdrain.core import (
    breach_depressions,
    burn_rivers,
    d8_directions,
    fill_depressions,
    flow_accumulation,
    resolve_flats,
)
from flatdrain.core.flats.methods import METHODS
from flatdrain.core.flow.encodings import ENCODINGS
from flatdrain.core.grid.neighbours import COLUMN_STEP, NO_FLOW, ROW_STEP

DOCS = checkout.ROOT / "docs"
WATER, OUTLET, WALL, FLAT = "#08519c", "#e69f00", "#c9c3b5", "#f7f5ee"
MARGIN, TITLE = 12, 30


class Sheet:
    """A grid of titled panels."""

    def __init__(self, rows: int, columns: int, width: int, height: int) -> None:
        self.columns, self.width, self.height = columns, width, height
        size = columns * (width + MARGIN) + MARGIN, rows * (height + TITLE) + MARGIN
        self.image = QImage(*size, QImage.Format.Format_RGB32)
        self.image.fill(QColor("white"))

    def panel(
        self, index: int, title: str, ground: np.ndarray, codes: np.ndarray, flow: np.ndarray
    ) -> None:
        """The `ground` colours, and a line from each cell whose `flow` is 1 or more."""
        row, column = divmod(index, self.columns)
        painter, font = QPainter(self.image), QFont("DejaVu Sans")
        font.setPixelSize(15)
        painter.setFont(font)
        painter.translate(MARGIN + column * (self.width + MARGIN), row * (self.height + TITLE))
        painter.drawText(QRectF(0, 4, self.width, TITLE - 4), Qt.AlignmentFlag.AlignCenter, title)
        painter.translate(0, TITLE)
        painter.setClipRect(0, 0, self.width, self.height)
        painter.scale(self.width / codes.shape[1], self.height / codes.shape[0])
        pixels = ground.astype(np.uint32).tobytes()
        painter.drawImage(0, 0, QImage(pixels, *codes.shape[::-1], QImage.Format.Format_RGB32))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        ways = ENCODINGS["esri"].decode(codes)
        for y, x in np.argwhere((flow >= 1) & (ways < NO_FLOW)):
            pen = QPen(QColor(WATER), min(0.7 * flow[y, x] ** 0.3, 3.5))
            pen.setCosmetic(True)
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            painter.setPen(pen)
            end = x + COLUMN_STEP[ways[y, x]], y + ROW_STEP[ways[y, x]]
            painter.drawLine(QLineF(x, y, *end).translated(0.5, 0.5))
        painter.end()

    def save(self, name: str) -> None:
        if not self.image.save(str(DOCS / name)):
            sys.exit(f"Could not write {DOCS / name}.")


def _colour(name: str) -> int:
    return QColor(name).rgb()


def methods() -> None:
    sheet = Sheet(4, 3, 24 * 12, 22 * 12)
    for block, dem in enumerate((terrains.saddle(), terrains.valley())):
        colours = [_colour(FLAT), _colour(OUTLET)]
        ground = np.select([dem == terrains.FLAT, dem == terrains.OUTLET], colours, _colour(WALL))
        for index, (name, title) in enumerate(zip(METHODS, method().options())):
            codes = resolve_flats(dem, method=name).directions
            flow = flow_accumulation(codes) * (dem == terrains.FLAT)
            sheet.panel(index + 6 * block, f"{index}  {title}", ground, codes, flow)
    sheet.save("methods.png")


def before_and_after(tile: Path) -> None:
    """A piece of the SRTM tile N52E008, filled."""
    dem, window = fill_depressions(open_raster(tile)[:, :]).dem.data, np.s_[930:1050, 130:355]
    shade = np.interp(dem[window], np.percentile(dem[window], [2, 99]), [252, 175]).astype(int)
    sheet = Sheet(1, 2, 450, 400)
    panels = {
        "Before: D8 stops on every flat (orange)": d8_directions(dem, cell_size=(3, 5)),
        "After: Resolve flats": resolve_flats(dem, cell_size=(3, 5)).directions,
    }
    for index, (title, codes) in enumerate(panels.items()):
        ground = np.where(codes[window] == 0, _colour("#f5cf87"), 0xFF000000 + shade * 0x010101)
        sheet.panel(index, title, ground, codes[window], flow_accumulation(codes)[window] / 60)
    sheet.save("before-after.png")


def rivers(folder: Path) -> None:
    """A lowland valley near Osnabrück, with its mapped rivers in orange."""
    dem = open_raster(folder / "osnabrueck_dem.tif")[:, :]
    is_mapped = open_raster(folder / "osnabrueck_mapped.tif")[:, :].filled(0) > 0
    frame, window = open_raster(folder / "osnabrueck_dem.tif").frame, np.s_[32:120, :]
    cell_size = frame.width * np.cos(np.radians(frame.north)), frame.height
    burnt = burn_rivers(dem, rivers=is_mapped, cell_size=cell_size).dem
    panels = {
        "Filled": fill_depressions(dem).dem,
        "Breached": breach_depressions(dem).dem,
        "Burnt, then breached": breach_depressions(burnt).dem,
    }
    heights = dem.filled(dem.min())[window]
    shade = np.interp(heights, np.percentile(heights, [2, 99]), [252, 185]).astype(int)
    ground = np.where(is_mapped[window], _colour("#f0a830"), 0xFF000000 + shade * 0x010101)
    sheet = Sheet(
        1, 3, 400, round(400 * heights.shape[0] * cell_size[1] / heights.shape[1] / cell_size[0])
    )
    for index, (title, conditioned) in enumerate(panels.items()):
        codes = resolve_flats(conditioned, cell_size=cell_size).directions
        sheet.panel(index, title, ground, codes[window], flow_accumulation(codes)[window] / 300)
    sheet.save("rivers.png")


if __name__ == "__main__":
    application = QGuiApplication([])
    methods()
    if sys.argv[1:]:
        before_and_after(Path(sys.argv[1], "dems", "N52E008.hgt.zip"))
        rivers(Path(sys.argv[1], "rivers"))
