"""The folder of datasets that comes with fitkit, and the papers that its index.toml cites."""

import tomllib
from functools import cache
from pathlib import Path
from typing import NotRequired, TypedDict


class DatasetEntry(TypedDict):
    about: str
    units: NotRequired[dict[str, str]]
    generated: NotRequired[bool]
    salt: NotRequired[list[str]]
    solvent: NotRequired[str]


def folder(in_checkout: str = "datasets") -> Path:
    """Inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    in_wheel = package / f"_{Path(in_checkout).name}"
    return in_wheel if in_wheel.is_dir() else package.parent / in_checkout


@cache
def _index() -> tuple[dict[str, str], dict[str, DatasetEntry]]:
    index = tomllib.loads((folder() / "index.toml").read_text(encoding="utf-8"))
    return index["papers"], index["datasets"]


def catalogue() -> dict[str, DatasetEntry]:
    return _index()[1]


def cite(paper: str, part: str = "") -> str:
    return _index()[0][paper] + (f", {part}" if part else "")


def paper_of(source: str) -> str:
    """Which of the five papers a citation is of, if any."""
    return ", ".join(paper for paper, citation in _index()[0].items() if citation in source)
