"""Markdown tables, printed a row at a time so that a long run shows its progress."""


def print_header(section: str, *columns: str) -> None:
    """`section` says where in the manual the table belongs."""
    print(f"\n{section}\n")
    print_row(*columns)
    print("|---" * len(columns) + "|", flush=True)


def print_row(*cells: str | int) -> None:
    texts = [cell if isinstance(cell, str) else f"{cell:,}" for cell in cells]
    print("|", " | ".join(texts), "|", flush=True)


def signed(value: float, decimals: int) -> str:
    """With the manual's minus sign."""
    return f"{value:.{decimals}f}".replace("-", "−")
