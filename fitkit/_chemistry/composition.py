"""Which quantities follow from which, given the molar masses and charges of a system's components."""

from collections.abc import Collection, Iterable

from fitkit._chemistry.quantities import QUANTITIES, Rule, blend

MELT = "none"  # in place of a solvent
_RULES = [
    ("Ms", Rule("M1 M2 z", blend, "solution")),
    ("e", Rule("e1 e2 z", blend, "solution")),
    ("Ms", Rule("M1 M2 x", blend, "melt")),
    ("Ms", Rule("molar_mass", lambda mass: mass)),
    ("e", Rule("e1 e2 x", blend, "melt")),
    *((name, rule) for name, quantity in QUANTITIES.items() for rule in quantity.rules),
]


def needed(rule: Rule) -> list[str]:
    """Without the marks of the ends."""
    return [name.partition("@")[0] for name in rule.needs.split()]


def derivations(known: Iterable[str], doubtful: Collection[str], taken: Collection[str], melt: bool) -> dict[str, Rule]:
    """The rule for each name that follows from the known ones, other than those that are `taken`.

    The `doubtful` names are used only for what cannot be had without them.
    """
    known, found = set(known), {}
    rules = [
        (name, rule) for name, rule in _RULES if name not in taken and rule.only != ("solution" if melt else "melt")
    ]
    for last_resort in ((), doubtful):
        known.update(last_resort)
        while ready := [pair for pair in rules if pair[0] not in known and known.issuperset(needed(pair[1]))]:
            name, found[ready[0][0]] = ready[0]
            known.add(name)
    return found
