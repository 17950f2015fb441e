"""Aligned columns of plain text. Nothing here is markup, so users' text prints as it is."""

from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from flowfront_cli.terminal import printable


def aligned(rows: Sequence[Sequence[str]], sides: str) -> Iterator[str]:
    """`sides` has "<" or ">" for each column."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        pads = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  ".join(
            cell + pad if side == "<" else pad + cell
            for cell, pad, side in zip(row, pads, sides, strict=True)
        ).rstrip()
