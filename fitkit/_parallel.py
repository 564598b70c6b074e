"""Run chunks of work in order, through joblib when there are several workers, and show the progress of slow work."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")
_QUIET_SECONDS = 1.5
listeners: list[Callable[[str, float | None], None]] = []  # each is told what is being done, and the share that is done


def run_chunks(work: Callable[..., Outcome], chunks: Sequence[tuple[Any, ...]], jobs: int, label: str) -> list[Outcome]:
    """Callers cut the chunks without regard to `jobs`, so results do not depend on it."""
    if len(chunks) == 1:
        return [work(*chunks[0])]
    outcomes: Iterable[Outcome]
    if jobs == 1:
        outcomes = (work(*chunk) for chunk in chunks)
    else:
        from joblib import Parallel, delayed

        outcomes = Parallel(n_jobs=jobs, return_as="generator")(delayed(work)(*chunk) for chunk in chunks)
    return list(with_progress(outcomes, len(chunks), label))


def with_progress(steps: Iterable[Outcome], total: int, label: str) -> Iterable[Outcome]:
    """A bar on standard error, only on a terminal and only once the work proves slow."""
    if listeners:
        return _told(steps, total, label)
    if sys.stderr is None or not sys.stderr.isatty():
        return steps
    from tqdm import tqdm

    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return tqdm(steps, label, total, leave=False, disable=None, delay=_QUIET_SECONDS, bar_format=shape)


def _told(steps: Iterable[Outcome], total: int, label: str) -> Iterator[Outcome]:
    for done, step in enumerate(steps):
        for listener in listeners:
            listener(label, done / total)
        yield step


@contextmanager
def with_clock(label: str) -> Iterator[None]:
    """Like `with_progress`, for work whose steps cannot be counted: it shows the time so far."""
    for listener in listeners:
        listener(label, None)
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    done = threading.Event()

    def tick() -> None:
        if not done.wait(_QUIET_SECONDS):
            from tqdm import tqdm

            with tqdm(desc=label, leave=False, initial=1, bar_format="{desc}: {n} s") as clock:
                while not done.wait(1):
                    clock.update()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
