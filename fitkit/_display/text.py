"""Content as plain text. There is no markup, so a user's text cannot be taken for any."""

from collections.abc import Iterable

from fitkit._display.content import Block, Content, Table, equation_text
from fitkit._messages import printable


def table_text(table: Table) -> str:
    rows = [[printable(text) for text in row] for row in (table.headers, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return (f"{printable(table.title)}:\n" if table.title else "") + "\n".join(
        "  ".join(
            text.rjust(width) if side == "r" else text.ljust(width)
            for text, width, side in zip(row, widths, table.align, strict=True)
        ).rstrip()
        for row in rows
    )


def blocks_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(
        table_text(block) if isinstance(block, Table) else "\n".join(map(printable, block.split("\n")))
        for block in blocks
    )


def content_text(content: Content, with_warnings: bool) -> str:
    head = content.title
    if len(content.equations) == 1:
        head += ": " + equation_text(content.equations[0]).replace("\n", "\n  ")
    return blocks_text(
        [head, *content.blocks, *(["\n".join(content.warnings)] if with_warnings and content.warnings else [])]
    )
