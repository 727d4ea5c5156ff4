"""Procedures: the default one, and those that a request names as its `preset`."""

from core.procedures import paper
from core.procedures.procedure import Preset

PRESETS: dict[str, Preset] = {"paper": paper.PRESET}
