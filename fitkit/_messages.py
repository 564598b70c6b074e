"""Wording shared by errors and notices."""

import difflib
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from fitkit._errors import InputError

logger = logging.getLogger("fitkit")
_held: ContextVar[list[str] | None] = ContextVar("held notices", default=None)


def announce(notices: Iterable[str]) -> None:
    """Notices go to the `fitkit` logger, which prints to standard error unless it is configured."""
    if (held := _held.get()) is not None:
        held.extend(notices)
        return
    for notice in notices:
        logger.warning("%s", printable(notice))


@contextmanager
def holding_notices() -> Iterator[list[str]]:
    """Collect the notices of many fits, so that each can be said once."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def printable(text: object) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def unknown(kind: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a misspelt name, with the nearest real one."""
    choices = [str(choice) for choice in known]
    folded = {choice.casefold(): choice for choice in choices}
    typed = str(name).casefold()
    nearest = difflib.get_close_matches(typed, folded, n=1, cutoff=0.5)
    nearest = nearest or [choice for choice in folded if choice.startswith(typed[:1])][:1]
    hint = f" Did you mean '{folded[nearest[0]]}'?" if nearest else ""
    among = f" The choices are {listing(choices, most=40)}." if choices else " There are none to choose from."
    return InputError(f"There is no {kind} '{name}'.{hint}{among}")


def require_choice(kind: str, name: object, known: Sequence[str]) -> None:
    if name not in known:
        raise unknown(kind, name, known)


def names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """Several names may be given as a list or as one text with commas."""
    if given is None:
        return ()
    if not isinstance(given, str):
        return tuple(given)
    parts = re.split(r",(?![^\[\]]{0,40}\])", given)  # but not those in [P6,6,6,14]Cl
    return tuple(part.strip() for part in parts if part.strip())


def quoted(text: str) -> str:
    """For a hint that is to be pasted into a command."""
    return text if all(sign.isalnum() or sign in "_,.=-" for sign in text) else f'"{text}"'
