"""`ratecast`, with faults that a request's label asks for. The product has no hook for them.

| label | the first shard of the second stage |
|---|---|
| `hold FOLDER` | computes, writes its process id there, and waits for the file `go` |
| `crash` | kills its process |
| `raise TEXT` | raises an unexpected exception |
| `refuse` | raises an InputError |

A request that has `check:hold FOLDER`, `check:crash` or `check:raise TEXT` does so in its checker.
"""

import os
import re
import signal
import sys
import time
from functools import cache
from pathlib import Path


def misbehave(label):
    """True if what was computed is to be spoilt."""
    from core.errors import refused
    from core.messages import Message, Part

    fault, _, argument = label.partition(" ")
    if fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "raise":
        raise ValueError(argument)
    if fault == "refuse":
        raise refused("/fixed/0", Message("made_up", (Part("This cannot be done."),)))
    if fault == "hold":
        folder, pid = Path(argument), os.getpid()
        (folder / f"held-{pid}").touch()
        while not (folder / "go").exists():
            if (folder / f"spoil-{pid}").exists():
                (folder / f"spoilt-{pid}").touch()
                return True
            time.sleep(0.01)
    return False


@cache
def inject():
    from service.intake import preparation
    from worker import stages

    run_shard, prepare = stages.run_shard, preparation.prepare
    validate = preparation.validate

    def faulty_shard(job, stage, index, fetch):
        values = run_shard(job, stage, index, fetch)
        if (stage, index) == (1, 0) and misbehave(job.settings.label or ""):
            return dict.fromkeys(values, b"spoilt")
        return values

    def before_check(request):
        if found := re.search(rb'"check:([^"]*)"', request or b""):
            misbehave(found[1].decode())

    def faulty_check(kind, request, *rest):
        before_check(request)
        return prepare(kind, request, *rest)

    def faulty_validation(request, *rest):
        before_check(request)
        return validate(request, *rest)

    stages.run_shard, preparation.prepare = faulty_shard, faulty_check
    preparation.validate = faulty_validation


if __name__ == "__main__":
    from service.cli import main

    # The fork server begins as a copy of this process, once the libraries are imported.
    os.register_at_fork(after_in_child=lambda: "worker.stages" in sys.modules and inject())
    main()
elif __name__ == "__mp_main__":  # any other child imports its parent's script under this name
    inject()
