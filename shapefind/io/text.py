"""Text that stays text, whatever a file is called."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """The text with control characters and undecodable bytes spelled out, so no terminal obeys them."""
    return "".join(
        letter if letter.isprintable() or letter in "\u00a0\u200c\u200d\u202f\u3000" else ascii(letter)[1:-1]
        for letter in text
    )


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, left: int = 0) -> str:
    """Aligned columns, each line ended; the first `left` of them are flush left and the rest flush right."""
    lines = [[printable(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.ljust if column < left else str.rjust for column in range(len(widths))]
    return "".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
        + "\n"
        for row in lines
    )
