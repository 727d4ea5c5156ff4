"""Importing this warms the checks. The fork server does, once for all checkers and workers."""

from service.intake.checker import warm_once
from worker.processes.preloading import never_compiling

with never_compiling():
    warm_once()
