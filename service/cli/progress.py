"""The progress bar of a command."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress

from ratecast._errors import Json
from service.cli.terminal import console


class RichBar:
    def __init__(self, display: progress.Progress) -> None:
        self._display = display
        self._task = display.add_task("Queued", total=None)

    def show(self, job: Json) -> None:
        if job["status"] != "queued":
            self._display.update(self._task, description=job["status"].title(), total=1)
            self._display.update(self._task, completed=job["progress"])

    def say(self, text: str) -> None:
        self._display.console.print(text, soft_wrap=True)


@contextmanager
def progress_bar() -> Iterator[RichBar]:
    with progress.Progress(
        progress.TextColumn("{task.description:<9}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console(stderr=True),
    ) as display:
        yield RichBar(display)
