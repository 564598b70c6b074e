"""The second line of defence: values that no electrolyte has, and a composition that is another salt's."""

from collections.abc import Iterator, Mapping

import numpy as np

from fitkit._arrays import Array
from fitkit._chemistry.composition import MELT
from fitkit._chemistry.quantities import CONCENTRATIONS, CONDUCTIVITIES, QUANTITIES
from fitkit._chemistry.substances import is_salt, substance
from fitkit._errors import InputError
from fitkit._frames.provenance import Provenance


def range_warnings(columns: Mapping[str, Array], provenance: Provenance) -> Iterator[str]:
    for name, values in columns.items():
        if name not in QUANTITIES or name in provenance.unitless or name in provenance.derived:
            continue
        quantity = QUANTITIES[name]
        low, high = quantity.possible
        if not np.count_nonzero(outside := (values < low) | (values > high)):
            continue
        worst = values[outside][np.abs(values[outside]).argmax()]
        logarithm = name in CONDUCTIVITIES and not (values >= 0).any()
        yield (
            f"Warning: column '{provenance.column(name)['header'] or name}' gives {name} = {worst:.4g} {quantity.unit},"
            f" but the {quantity.word} of an electrolyte lies between {low:g} and {high:g}. Check"
            f" {'whether it is a logarithm' if logarithm else 'its unit and any power of ten'}; --unit {name}=UNIT"
            " declares what the cells hold."
        )


def salt_warnings(provenance: Provenance) -> Iterator[str]:
    """Where a header names the salt whose amount it gives, that must be the salt that fitkit takes it for."""
    given = [substance(salt).formula for salt in provenance.salt]
    for record in provenance.columns:
        if record["name"] not in CONCENTRATIONS or not given or not is_salt(record.get("salt", "")):
            continue
        own = substance(record["salt"]).formula
        if provenance.solvent == MELT and given[0] == own != given[-1]:
            raise InputError(
                f"Column '{record['header']}' is the share of {record['salt']}, but in a melt {record['name']} is that"
                f" of the second salt. Write --salt '{','.join(provenance.salt[::-1])}'."
            )
        if own != given[-1] or (len(given) > 1 and provenance.solvent != MELT):
            yield (
                f"Warning: column '{record['header']}' is for {record['salt']}, but was taken for the amount of"
                f" {' and '.join(provenance.salt)}. Check --salt."
            )
