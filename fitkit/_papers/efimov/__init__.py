"""Efimov, Kramarenko and Tomak: empirical equations for the conductivity of aqueous salts."""

import pandas as pd

from fitkit._papers.efimov.figures import add_figures
from fitkit._papers.efimov.from_data import from_data
from fitkit._papers.efimov.from_tables import from_tables
from fitkit._papers.efimov.headlines import headlines
from fitkit._papers.efimov.tables import ARCHIVE, Findings, Tables
from fitkit._papers.study import Study

READING: dict[str, str] = {}
_SULFATES = f"It needs Bešter-Rogač's measurements of this salt: --data {ARCHIVE}."
_OTHER_SALTS = "It needs κ(c) of this salt at 25 °C, such as Isono's (doi:10.1021/je00035a016)."


def examine(study: Study, data: pd.DataFrame | None) -> None:
    tables, findings = Tables.of(study), Findings()
    if data is not None:
        findings = from_data(study, tables, data)
    study.generated = False
    from_tables(study, tables, findings, _SULFATES)
    study.leave_rest(lambda row: _OTHER_SALTS if row.table == "Table 3" else _SULFATES)
    study.headlines += headlines(study, findings)
    add_figures(study, tables, findings)
