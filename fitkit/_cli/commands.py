"""One function a command. Results go to standard output, and all else to standard error."""

import json
import os
import textwrap
from argparse import Namespace
from typing import Any

import pandas as pd

import fitkit
from fitkit._api.reading import READ_OPTIONS, as_table
from fitkit._display import reference
from fitkit._display.content import Block, Content, Table, frame_table, group_label, reading_blocks
from fitkit._display.exports import csv_text
from fitkit._display.report import figure_formats, write_report
from fitkit._display.text import blocks_text, content_text
from fitkit._errors import InputError
from fitkit._fitting.inversion import missing_variables
from fitkit._fitting.storage import strict
from fitkit._messages import announce, counted, listing, names
from fitkit._published.systems import builders
from fitkit._tables import bundled
from fitkit._tables.composition import Deriver
from fitkit._tables.glossary import QUANTITIES, header_of
from fitkit._tables.reading import reading_of
from fitkit._tables.selection import quantity_value

_PREVIEW_ROWS = 5


def _options(arguments: Namespace, wanted: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in wanted if (value := getattr(arguments, name)) is not None and value is not False}


def _fit_options(arguments: Namespace) -> dict[str, Any]:
    from fitkit._api.fitting import FIT_OPTIONS

    return _options(arguments, (*FIT_OPTIONS, *READ_OPTIONS))


def _print_json(document: Any) -> None:
    print(json.dumps(strict(document), indent=1, allow_nan=False))


def _check_output(arguments: Namespace) -> None:
    """Before the work, not after it."""
    figure_formats(arguments.figures)
    if arguments.figures and not arguments.out:
        raise InputError("--figures needs a folder to write to. Add --out DIR.")


def _present(result: Any, arguments: Namespace, more: dict[str, Any] | None = None, blocks: tuple[Block, ...] = ()) -> None:
    content: Content = result._content()
    if arguments.json:
        _print_json(result.to_dict() | (more or {}))
    else:
        print(blocks_text([content_text(content, with_warnings=False), *blocks]), flush=True)
    announce(f"Warning: {warning}" for warning in content.warnings)
    if arguments.out:
        announce([f"Wrote {write_report(result._report(), arguments.out, arguments.figures, arguments.line)}"])


def fit(arguments: Namespace) -> None:
    _check_output(arguments)
    by, share = (names(",".join(given or ())) for given in (arguments.by, arguments.share))
    if share and not by:
        raise InputError("--share needs groups to share between. Add --by.")
    system = fitkit.published(arguments.published) if arguments.published else None
    result: Any
    if by:
        result = fitkit.fit_groups(arguments.file, arguments.model, by, share=share, **_fit_options(arguments))
    else:
        result = fitkit.fit(arguments.file, arguments.model, **_fit_options(arguments))
    if system is None:
        return _present(result, arguments)
    parts = [(one._estimate.key, system.beside(one).reset_index()) for one in (result.values() if by else [result])]
    beside = pd.concat(frame.assign(**key)[[*key, *frame]] for key, frame in parts)
    heading = f"Beside {system.name}; the difference is in published standard errors, or the refit's where none are printed:"
    return _present(result, arguments, {"published": beside.to_dict("records")}, (heading, frame_table(beside.round({"difference": 1}), 5)))


def compare(arguments: Namespace) -> None:
    _check_output(arguments)
    _present(fitkit.compare(arguments.file, arguments.models, **_fit_options(arguments)), arguments)


def reproduce(arguments: Namespace) -> None:
    _check_output(arguments)
    _present(fitkit.reproduce(arguments.paper, data=arguments.data, **_options(arguments, READ_OPTIONS)), arguments)


def predict(arguments: Namespace) -> None:
    at = {name: _condition(name, text) for name, text in (arguments.at or {}).items()}
    reading = _options(arguments, READ_OPTIONS)
    if arguments.file is None and not at:
        raise InputError("Give the conditions: a FILE, or --at T=298.15.")
    table = as_table(pd.DataFrame([at]) if arguments.file is None else arguments.file, reading)
    if twice := [name for name in at if arguments.file and name in table]:
        raise InputError(f"{listing(twice)} is given twice, in the file and with --at. Leave one out.")
    table = table.assign(**at)
    if not os.path.exists(arguments.fit) and not arguments.fit.endswith(".json") and os.sep not in arguments.fit:
        system = fitkit.published(arguments.fit)
        frame, units = system.predict(table if arguments.file else None, **{} if arguments.file else at), {name: quantity.unit for name, quantity in QUANTITIES.items()}
        announce([system.note])
    else:
        frame, units = _from_saved(fitkit.load(arguments.fit), table, at, arguments)
    if arguments.file and table.index.name:
        frame = frame.reset_index()
    if arguments.json:
        return _print_json({"units": {name: units.get(name) or None for name in frame}, "rows": frame.to_dict("records")})
    frame = frame.rename(columns=lambda name: header_of(name, units.get(name, "")))
    return print(csv_text(frame) if arguments.csv else blocks_text([frame_table(frame)]) + "\n", end="")


def _condition(name: str, text: str) -> Any:
    """Text is kept for the key of a group, such as salt=CuSO4."""
    return text if name not in QUANTITIES and text[:1].isalpha() else quantity_value(name, text)


def _from_saved(saved: Any, table: pd.DataFrame, at: dict[str, Any], arguments: Namespace) -> tuple[pd.DataFrame, dict[str, str]]:
    grouped = isinstance(saved, fitkit.GroupFits)
    estimate = (next(iter(saved.values())) if grouped else saved)._estimate
    dataset, by = estimate.dataset, list(estimate.settings.by) if grouped else []
    known = [*dataset.columns.values(), dataset.y_name, *estimate.settings.by]
    if extra := [name for name in at if name not in known and (name not in ("m", "x", "w", "c", "d", "kappa") or set(dataset.columns.values()) <= set(at))]:
        raise InputError(f"This fit gives {dataset.y_name} from {listing(dataset.columns.values())}, and cannot use {listing(extra)}. Leave it out.")
    inverse = arguments.solve_for or (Deriver(table).has(dataset.y_name) and len(missing_variables(estimate, table)) == 1)
    if "kappa" in at and dataset.y_name != "kappa" and not inverse:
        raise InputError(f"This fit is of {dataset.y_name}, not kappa. Give {dataset.y_name}, or refit with --y kappa.")
    options = {"level": arguments.level, "sigma": arguments.sigma} | ({"solve_for": arguments.solve_for} if inverse else {})
    parts: list[tuple[Any, pd.DataFrame]] = [((), table)]
    if grouped:
        parts = list(table.groupby(by, sort=False, dropna=False)) if set(by) <= set(table) else [(key if len(by) > 1 else (key,), table) for key in saved]
        parts = [(key, rows) for key, rows in parts if all(at.get(name, value) == value for name, value in zip(by, key, strict=True))]
    frames = []
    for key, rows in parts:
        label = dict(zip(by, key, strict=True))
        if grouped and key not in saved:
            raise InputError(f"There is no fit for {group_label(label)}. The groups are {listing(saved)}.")
        result = saved[key] if grouped else saved
        frame = (result.invert if inverse else result.predict)(rows, **options)
        frames.append(frame.assign(**label)[list(dict.fromkeys([*by, *frame]))])
    if not frames:
        raise InputError(f"No group matches --at. The groups are {listing(saved)}.")
    announce([f"The fit is flagged {listing(estimate.flags)}."] if estimate.flags and not grouped else [])
    announce(["The fit is of generated points, not of measurements."] if dataset.generated else [])
    return pd.concat(frames), dataset.units


def read(arguments: Namespace) -> None:
    table = fitkit.read(arguments.file, **_options(arguments, READ_OPTIONS))
    reading = reading_of(table)
    titled = table.rename(columns=lambda name: header_of(name, reading.unit_of(name) if name.removeprefix("u_") in QUANTITIES else ""))
    if arguments.csv:
        return print(csv_text(titled), end="")
    preview = titled.head(_PREVIEW_ROWS).drop(columns="citation", errors="ignore")
    return print(blocks_text([f"{reading.source}: {counted(len(table), 'row')}", *reading_blocks(reading), "The first rows:", frame_table(preview.reset_index(names=table.index.name or "row", allow_duplicates=True))]))


def models(arguments: Namespace) -> None:
    if arguments.name is None:
        return print(blocks_text([reference.overview(), "`fitkit models NAME` describes one. MODEL may also be a formula, such as 'kappa = A*exp(-B/T)'."]))
    equation, blocks = reference.description(arguments.name)
    return print(blocks_text([f"{arguments.name}: {equation}", *(textwrap.fill(block, 100) if isinstance(block, str) else block for block in blocks)]))


def datasets(_: Namespace) -> None:
    table = Table(["dataset", "what it holds"], [[name, entry["about"]] for name, entry in bundled.catalogue().items()], "ll")
    systems = textwrap.fill(f"Published systems, for predict, --published and --density: {', '.join(builders())}", 100, break_on_hyphens=False)
    print(blocks_text([table, systems]))
