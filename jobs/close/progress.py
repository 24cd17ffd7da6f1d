"""Where a close has got to, and what each step cost."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

T = TypeVar("T")
PATIENCE = 2.0  # seconds of silence before progress is worth a line


class Step(NamedTuple):
    name: str
    wall_seconds: float
    cpu_seconds: float


class Progress:
    """Times steps, and once the work has proved long, tells `say` of each."""

    def __init__(self, say: Callable[[str], None] | None = None) -> None:
        self.say, self.subject = say, ""
        self.steps: list[Step] = []
        self._started, self._current = time.monotonic(), ""

    def begin(self, subject: str) -> None:
        self.subject, self.steps, self._started = subject, [], time.monotonic()

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        self._current = name
        self._tell(name)
        wall, cpu = time.monotonic(), time.process_time()
        yield
        self.steps.append(Step(name, time.monotonic() - wall, time.process_time() - cpu))

    def counted(self, items: Iterable[T], count: int) -> Iterator[T]:
        for n, item in enumerate(items, 1):
            if count > 1:
                self._tell(f"{self._current}, {n} of {count} parts done")
            yield item

    def _tell(self, message: str) -> None:
        if self.say and time.monotonic() - self._started > PATIENCE:
            self.say(f"{self.subject}: {message}")
