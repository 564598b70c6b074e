"""The commands and their options. It imports nothing heavy, so that --help is quick."""

import argparse
from collections.abc import Callable
from typing import Any

from fitkit._version import __version__

_FILE = "a text table, workbook or ThermoML file; - for standard input; doi:...; or a bundled dataset"
_EXAMPLES = """examples:
  fitkit fit skokanek-reconstructed vft-surface --ci profile
  fitkit fit run.xlsx vft --salt LiCl --by m --out results
  fitkit fit run.csv "kappa = A*exp(-B/T)"
  fitkit compare run.csv --where T=298.15
  fitkit predict results/fit.json --at T=298.15
  fitkit reproduce

exit status: 0 with a result, 1 if no fit or solution could be had, 2 for bad input or usage"""


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number") from None


def _range(text: str) -> tuple[float | None, float | None]:
    low, colon, high = text.partition(":")
    if not colon:
        raise argparse.ArgumentTypeError(f"'{text}' is not LOW:HIGH; either side may be left empty")
    return _number(low) if low else None, _number(high) if high else None


def _literal(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _assignments(convert: Callable[[str], Any]) -> type[argparse.Action]:
    class Assignments(argparse.Action):
        """NAME=VALUE, repeated or with commas between, collected in a dict."""

        def __call__(self, parser: Any, namespace: Any, text: Any, option_string: str | None = None) -> None:
            found, parts = dict(getattr(namespace, self.dest) or {}), text.split(",")
            for part in parts if all("=" in part for part in parts) else [text]:
                name, equals, value = (piece.strip() for piece in part.partition("="))
                if not equals or not name or name in found:
                    raise argparse.ArgumentError(
                        self, f"{name} is given twice" if name in found else f"write it as {self.metavar}, not '{part}'"
                    )
                try:
                    found[name] = convert(value)
                except argparse.ArgumentTypeError as error:
                    raise argparse.ArgumentError(self, f"{name}: {error}") from None
            setattr(namespace, self.dest, found)

    return Assignments


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--salt", metavar="FORMULA[,FORMULA]", help="one or two salts, so that x, c, Λ and V_m can be derived")
    add("--solvent", metavar="FORMULA", help="H2O by default; none for a melt")
    add("--equivalents", metavar="N[,N]", help="per mole of each salt, where its ions are not recognised")
    add("--density", metavar="FILE", help="densities on another grid, a saved fit of d, or a published system")
    add("--unit", action=_assignments(str), metavar="COL=UNIT", help="a unit that the file lacks: kappa=mS/cm")
    add(
        "--column",
        action=_assignments(str),
        metavar="NAME=HEADER",
        help='which column is which: T="Temp 2", or its number',
    )
    add("--where", action="append", metavar="CONDITION", help="keep some rows: T=298.15, 'c>0.5', salt=CuSO4")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--decimal", metavar="SIGN", help=". or , where the file does not show it")
    add("--encoding", metavar="NAME", help="of a text file, if the detected one is wrong")
    add("--cell-constant", metavar="VALUE", help="in 1/cm, to get κ from a resistance or conductance")
    add("--drop-duplicates", action="store_true", help="leave out rows that repeat an earlier one exactly")
    add("--as-printed", action="store_true", help="leave the misprints in a paper's table")


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the fit").add_argument
    add("--y", metavar="COL", help="the quantity to fit, if not the model's usual one")
    add("--against", metavar="COL", help="the column for the model's first variable, such as m in place of c")
    add("--option", action=_assignments(_literal), metavar="NAME=VALUE", help="an option of the model: x_degree=2")
    add("--fix", action=_assignments(_number), metavar="NAME=VALUE", help="hold a constant: T1=120")
    add(
        "--start",
        action=_assignments(_number),
        metavar="NAME=VALUE",
        help="one more place to start from; none is needed",
    )
    add("--bound", action=_assignments(_range), metavar="NAME=LOW:HIGH", help="limit a constant: T0=0:200, k=:0.65")
    add("--expr", action=_assignments(str), metavar="NAME=FORMULA", help="tie a constant to others: 'B=D*T0'")
    add("--scale", metavar="log|linear", help="of the residuals, if not the model's usual one")
    add = parser.add_argument_group("uncertainty").add_argument
    add(
        "--sigma",
        metavar="COL|VALUE|N%",
        help="the uncertainty of y: a column, a constant in y's unit, or a percentage",
    )
    add("--known-sigma", action="store_true", help="take --sigma as absolute and give χ², in place of scaling it")
    add("--sigma-x", action=_assignments(str), metavar="COL=SIGMA", help="the uncertainty of a variable: T=0.05")
    add("--robust", action="store_true", help="discount outliers, with Tukey's bisquare loss")
    add("--ci", metavar="wald|profile|bootstrap", help="the kind of interval (default: wald)")
    add("--level", type=_number, metavar="P", help="the confidence level (default: 0.95)")
    add("--samples", type=int, metavar="N", help="bootstrap refits (default: 2000)")
    add("--seed", type=int, metavar="N", help="of the bootstrap (default: 0)")
    add("--jobs", type=int, metavar="N", help="workers for large jobs; -1 for one a core (default: 1)")


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print strict JSON, in full precision")
    add("--out", metavar="DIR", help="write report.html, figures and tables there")
    add("--figures", metavar="svg,pdf", help="formats to write besides PNG")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "fitkit",
        description="Fit the conductivity and density of electrolyte solutions and molten salts, without start values.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"fitkit {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=summary[0].upper() + summary[1:] + ".", allow_abbrev=False
        )

    fit = command("fit", "fit a model to a table")
    fit.add_argument("file", metavar="FILE", help=_FILE)
    fit.add_argument(
        "model", metavar="MODEL", help="a name from `fitkit models`, or a formula such as 'kappa = A*exp(-B/T)'"
    )
    fit.add_argument("--by", action="append", metavar="COL[,COL]", help="fit each group of rows")
    fit.add_argument("--share", action="append", metavar="NAME[,NAME]", help="constants with one value for all groups")
    fit.add_argument(
        "--published", metavar="SYSTEM", help="set the result beside a paper's constants: skokanek, efimov:MnSO4"
    )

    compare = command("compare", "rank several models on the same rows")
    compare.add_argument("file", metavar="FILE", help=_FILE)
    compare.add_argument("models", metavar="MODEL", nargs="*", help="by default, every model that suits the columns")
    for fitting in (fit, compare):
        _add_fitting(fitting)

    predict = command(
        "predict", "evaluate a saved fit or a published system, or find the condition that gives a measured value"
    )
    predict.add_argument(
        "fit",
        metavar="FIT",
        help="a fit.json, or a published system: skokanek, novak, efimov:MnSO4 (see `fitkit datasets`)",
    )
    predict.add_argument("file", metavar="FILE", nargs="?", help="a table of conditions")
    predict.add_argument(
        "--at",
        action=_assignments(str),
        metavar="NAME=VALUE",
        help=(
            "conditions: T=298.15,x=0.1. With the measured quantity in place of one variable (kappa=4.2), that variable"
            " is solved for"
        ),
    )
    predict.add_argument("--solve-for", metavar="COL", help="the variable to solve for, if FILE has it too")
    predict.add_argument(
        "--level", type=_number, default=0.95, metavar="P", help="the confidence level (default: 0.95)"
    )
    predict.add_argument(
        "--sigma", metavar="COL|VALUE|N%", help="the uncertainty of a new measurement, where a column weighted the fit"
    )
    shape = predict.add_mutually_exclusive_group()
    shape.add_argument("--json", action="store_true", help="print strict JSON")
    shape.add_argument("--csv", action="store_true", help="print CSV")

    reproduce = command("reproduce", "set the papers' numbers beside ours")
    reproduce.add_argument(
        "paper", metavar="PAPER", nargs="?", help="skokanek, novak, efimov, danek or igarashi; by default all"
    )
    reproduce.add_argument("--data", metavar="FILE", help="measurements of that paper's system")

    read = command("read", "show how a file is understood")
    read.add_argument("file", metavar="FILE", help=_FILE)
    read.add_argument("--csv", action="store_true", help="print the tidy table")

    command("models", "list the equations, or describe one").add_argument("name", metavar="NAME", nargs="?")
    command("datasets", "list the bundled tables and the published systems")
    for writing in (fit, compare, reproduce):
        _add_output(writing)
    for reading in (fit, compare, predict, reproduce, read):
        _add_reading(reading)
    return parser
