"""The standard populations. standards.json has their weights and sources; all end open."""

import json
from pathlib import Path
from typing import Literal

from core.indicators.indicator import Standard

StandardName = Literal["esp2013", "esp1976", "who", "segi", "us2000", "australia2001", "canada2011"]

STANDARDS = {
    name: Standard(tuple(entry["starts"]), None, tuple(entry["weights"]))
    for name, entry in json.loads(Path(__file__).with_suffix(".json").read_bytes()).items()
}
