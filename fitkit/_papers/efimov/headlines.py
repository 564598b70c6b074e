"""The paper's headline numbers beside ours."""

from fitkit._papers.efimov.tables import ARCHIVE, LIMITING_CUT, Findings
from fitkit._papers.study import Study


def _example(study: Study, pattern: str, name: str) -> str:
    """The first matching check that has a number of ours, to one digit more than was printed."""
    for check in study.found(pattern):
        if check.verdict != "needs_data" and check.printed:
            decimals = len(check.printed.partition(".")[2]) + 1
            salt = check.item.partition(":")[0].split(", ")[1]
            return f" {name} of {salt}: published {check.printed}, ours {check.computed:.{decimals}f}."
    return ""


def headlines(study: Study, findings: Findings) -> list[str]:
    surface = "^Table 6.*: (A25|a|B25|b)$"
    if not findings.points:
        share = study.found("share 1")[0]
        return [
            f"Table 6 from Tables 2, 4 and 5: {study.tally(surface)} constants agree.{_example(study, surface, 'A25')}",
            f"First principal component of Table 1: published {share.printed} %, ours {share.computed:.2f} %.",
            f"To refit the tables from the measurements: fitkit reproduce efimov --data {ARCHIVE}",
        ]
    return [
        f"Eqs 8 and 9: {study.tally('^Table [245]')} cells of Tables 2, 4 and 5 agree."
        + _example(study, "^Table 2.*: kappa_m_eq8$", "κ_m"),
        f"Eq. 13: {study.tally('^Table 6')} cells of Table 6 agree.{_example(study, surface, 'A25')}",
        f"Eq. 15, on a chosen cut at {LIMITING_CUT} mol/L: {study.tally('^Table 7')} cells of Table 7 agree."
        + _example(study, "^Table 7.*: chi_star$", "χ*"),
    ]
