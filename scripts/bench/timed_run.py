"""Times one algorithm inside QGIS, whose start-up varies by more than a short job takes.

Usage: python -m bench.timed_run RESULT_FILE ALGORITHM PARAMETERS WARM_UP_DEM
"""

from __future__ import annotations

import json
import sys
from functools import partial
from pathlib import Path

import checkout  # noqa: F401
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

from flatdrain.provider import FlatDrainProvider

from .measure import score_once


def run(name: str, parameters: dict[str, object]) -> None:
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(name)
    algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)


def main(result: str, name: str, given: str, warm_up_dem: str) -> None:
    application, provider = QgsApplication([], False), FlatDrainProvider()
    application.initQgis()
    application.processingRegistry().addProvider(provider)
    parameters = json.loads(given)
    run(name, {**parameters, "INPUT": warm_up_dem})
    Path(result).write_text(json.dumps(score_once(partial(run, name, parameters))))
    application.exitQgis()


if __name__ == "__main__":
    main(*sys.argv[1:])
