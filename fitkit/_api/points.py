"""The conditions at which to predict, in any of the ways that a user gives them."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitkit._errors import InputError
from fitkit._frames.provenance import provenance_of
from fitkit._messages import announce, listing
from fitkit._options import TableSource
from fitkit._tables.columns.choices import Choices
from fitkit._tables.reader import is_tidy, read_source

Points: TypeAlias = "TableSource | Mapping[str, ArrayLike]"


def paired(columns: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """Arrays as the columns of one table. Anything that could pair the wrong rows is refused."""
    indexes = {name: values.index for name, values in columns.items() if isinstance(values, pd.Series)}
    index = next(iter(indexes.values()), None)
    if any(not other.equals(index) for other in indexes.values()):
        raise InputError(
            f"{listing(indexes)} have different indexes, so it is not clear which rows belong together. Take them from"
            " one DataFrame, or pass arrays."
        )
    for name, values in columns.items():
        if np.ndim(values) > 1:
            hint = "df.T is the transpose; write df['T']" if name == "T" else "write df['y'], not df[['y']]"
            raise InputError(f"{name} has the shape {np.shape(values)}, but must be one column ({hint}).")
    lengths = {name: np.size(values) for name, values in columns.items() if np.ndim(values)}
    if len(set(lengths.values())) > 1:
        raise InputError(
            f"The lengths differ: {listing(f'{name} has {length}' for name, length in lengths.items())}. Give one value"
            " a row."
        )
    length = max(lengths.values(), default=1)
    return pd.DataFrame({name: np.broadcast_to(values, length) for name, values in columns.items()}, index=index)


def points_table(table: "Points | None", at: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """`at` gives the columns, or adds to those of the table."""
    if table is None or isinstance(table, Mapping):
        if not table and not at:
            raise InputError("Give the conditions: a table, or values such as T=298.15.")
        return paired({**(table or {}), **at})
    frame = table if is_tidy(table) else read_source(table, Choices())
    if frame is not table:
        announce(provenance_of(frame).notices)
    if twice := [name for name in at if name in frame]:
        raise InputError(f"{listing(twice)} is given twice, in the table and beside it. Leave one out.")
    return frame.assign(**at) if at else frame
