"""Warnings about the data themselves, which a validation and a result both give."""

from core.data.gaps import gap_notices
from core.data.history import History
from core.data.panel import Panel
from core.errors import Notice
from core.options import Options


def data_notices(panel: Panel, history: History, options: Options) -> list[Notice]:
    """`history` is that of the whole `panel`."""
    exposure = history.exposure[history.hierarchy.bottom_nodes]
    return gap_notices(panel, history.estimated, exposure)
