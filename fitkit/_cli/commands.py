"""One function a command. Results go to standard output, and all else to standard error."""

import os
import textwrap
from argparse import Namespace
from typing import Any

import pandas as pd

import fitkit
from fitkit import _bundled
from fitkit._chemistry.quantities import QUANTITIES, header_of
from fitkit._cli.output import check_output, given_options, present
from fitkit._cli.predicting import one_saved_fit, predict
from fitkit._display import reference
from fitkit._display.content import Table, frame_table, provenance_blocks
from fitkit._display.exports import csv_text
from fitkit._display.text import blocks_text
from fitkit._equations.catalogue import model_names, named_equation
from fitkit._errors import InputError
from fitkit._frames.provenance import NO_UNIT, provenance_of
from fitkit._messages import counted, names
from fitkit._options import FIT_OPTIONS, READ_OPTIONS
from fitkit._published.systems import builders

__all__ = ["compare", "datasets", "export", "fit", "models", "predict", "read", "reproduce"]
_PREVIEW_ROWS = 5


def _fit_options(arguments: Namespace) -> dict[str, Any]:
    return given_options(arguments, (*FIT_OPTIONS, *READ_OPTIONS))


def fit(arguments: Namespace) -> None:
    check_output(arguments)
    by, share = (names(",".join(given or ())) for given in (arguments.by, arguments.share))
    if share and not by:
        raise InputError("--share needs groups to share between. Add --by.")
    system = fitkit.published(arguments.published) if arguments.published else None
    result: fitkit.FitResult | fitkit.GroupFits
    if by:
        result = fitkit.fit_groups(arguments.file, arguments.model, by, share=share, **_fit_options(arguments))
    else:
        result = fitkit.fit(arguments.file, arguments.model, **_fit_options(arguments))
    if system is None:
        return present(result, arguments)
    results = [result[key] for key in result] if isinstance(result, fitkit.GroupFits) else [result]
    parts = [(one._estimate.key, system.beside(one).reset_index()) for one in results]
    beside = pd.concat(frame.assign(**key)[[*key, *frame]] for key, frame in parts)
    heading = (
        f"Beside {system.name}; the difference is in published standard errors, or the refit's where none are printed:"
    )
    return present(
        result,
        arguments,
        {"published": beside.to_dict("records")},
        (heading, frame_table(beside.round({"difference": 1}), 5)),
    )


def compare(arguments: Namespace) -> None:
    check_output(arguments)
    present(fitkit.compare(arguments.file, arguments.models, **_fit_options(arguments)), arguments)


def reproduce(arguments: Namespace) -> None:
    check_output(arguments)
    present(fitkit.reproduce(arguments.paper, data=arguments.data, **given_options(arguments, READ_OPTIONS)), arguments)


def read(arguments: Namespace) -> None:
    table = fitkit.read(arguments.file, **given_options(arguments, READ_OPTIONS))
    provenance = provenance_of(table)
    titled = table.drop(columns=[name + NO_UNIT for name in provenance.unitless], errors="ignore").rename(
        columns=lambda name: header_of(name, provenance.unit_of(name) if name.removeprefix("u_") in QUANTITIES else "")
    )
    if arguments.csv:
        return print(csv_text(titled), end="")
    preview = titled.head(_PREVIEW_ROWS).drop(columns="citation", errors="ignore")
    return print(
        blocks_text(
            [
                f"{provenance.source}: {counted(len(table), 'row')}",
                *provenance_blocks(provenance),
                "The first rows:",
                frame_table(preview.reset_index(names=table.index.name or "row", allow_duplicates=True)),
            ]
        )
    )


def models(arguments: Namespace) -> None:
    name = arguments.name
    is_table = (
        name is not None
        and name not in model_names()
        and (os.path.exists(name) or name in ("-", *_bundled.catalogue()) or not set(name).isdisjoint("./:\\"))
    )
    if name is not None and not is_table:
        return print(reference.help_text(named_equation(name)))
    found = fitkit.models(name, **given_options(arguments, READ_OPTIONS))
    nothing = ["No built-in model suits this table. `fitkit read FILE` shows how its columns were understood."]
    help = "`fitkit models NAME` describes one. MODEL may also be a formula, such as 'kappa = A*exp(-B/T)'."
    more = [] if is_table else ["`fitkit models FILE` lists those that suit a table."]
    return print(blocks_text([*(reference.overview(found) or nothing), "\n".join([help, *more])]))


def export(arguments: Namespace) -> None:
    print(one_saved_fit(arguments).export(arguments.form), end="")


def datasets(_: Namespace) -> None:
    table = Table(
        ["dataset", "what it holds"], [[name, entry["about"]] for name, entry in _bundled.catalogue().items()], "ll"
    )
    systems = textwrap.fill(
        f"Published systems, for predict, --published and --density: {', '.join(builders())}",
        100,
        break_on_hyphens=False,
    )
    print(blocks_text([table, systems]))
