"""Progress for people: a bar on a terminal, and plain lines elsewhere."""

import sys
import time

from tqdm import tqdm

_SECONDS_PER_LINE = 30


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it."""
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s"


class Progress:
    """Shows on standard error how much of some work is done, and the time left."""

    def __init__(self, done: float, total: float, shown: bool = True) -> None:
        self._first, self._total, self._shown = done, max(total, 1), shown
        self._started, self._next_line = time.monotonic(), 0.0
        self._bar = tqdm(
            total=self._total,
            initial=done,
            bar_format="{percentage:3.0f}%|{bar}| {desc}",
            disable=not (shown and sys.stderr.isatty()),
            dynamic_ncols=True,
            miniters=0,
        )

    def show(self, done: float, text: str) -> None:
        """Show the state of the work, if it is time to."""
        elapsed = time.monotonic() - self._started
        if self._first < done < self._total:
            text += f", {duration(elapsed * (self._total - done) / (done - self._first))} left"
        if not self._bar.disable:
            self._bar.set_description_str(text, refresh=False)
            self._bar.update(done - self._bar.n)
        elif self._shown and elapsed >= self._next_line:
            print(f"{done / self._total:4.0%} {text}", file=sys.stderr, flush=True)
            self._next_line = elapsed + _SECONDS_PER_LINE

    def say(self, line: str) -> None:
        """Print a line that stays, above the bar."""
        if self._shown:
            self._bar.write(line, file=sys.stderr)

    def close(self, done: float, text: str) -> None:
        """Show the last state."""
        self._next_line = 0
        self.show(done, text)
        self._bar.close()
