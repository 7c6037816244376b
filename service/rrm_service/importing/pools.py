"""The column of pools. Its cells are any text, so only its name can show which it is."""

from rrm_service.base.problems import quoted
from rrm_service.importing.fields import RATES
from rrm_service.importing.names import match, vocabulary, words
from rrm_service.importing.numbers import is_missing
from rrm_service.importing.sheet import Sheet
from rrm_service.importing.source import as_text

_YES_OR_NO = vocabulary("yes no true false")


def find_pool_column(sheet: Sheet, taken: set[int]) -> int | None:
    """The filled column with the best name, so that `Pool ID` comes before `Pool Name`."""
    named = sorted(
        (found.rank, place)
        for place, cells in sheet.cells.items()
        if place not in taken and (found := match("pool", sheet.header[place]))
        if any(map(as_text, cells)) and not _is_a_flag(sheet, place)
    )
    if not named:
        return None
    (best, first), *others = named
    for rival in (place for rank, place in others if rank == best):
        if list(map(as_text, sheet.cells[first])) != list(map(as_text, sheet.cells[rival])):
            raise sheet.rivalry("pool", first, rival)
    return first


def _is_a_flag(sheet: Sheet, place: int) -> bool:
    if not {as_text(cell).lower() for cell in sheet.cells[place]} <= _YES_OR_NO | {""}:
        return False
    sheet.warnings.append(
        f"{sheet.title(place)} says only yes or no, so it was not read. Pass pool_column if those "
        "are pools' ids."
    )
    return True


def warn_of_placeholders(sheet: Sheet, place: int) -> None:
    """`NA` may be North America's pool, so it cannot be dropped as it is among numbers."""
    for line, cell in zip(sheet.lines, sheet.cells[place], strict=True):
        if as_text(cell) and is_missing(cell):
            sheet.warnings.append(
                f"{quoted(as_text(cell))} in {sheet.title(place)}, first on line {line}, was read "
                "as a pool's id. Leave the cell blank for no pool."
            )
            return


def without_pool_rates(sheet: Sheet, places: list[int]) -> list[int]:
    """`Pool CIR` is the whole pool's, and must not be committed to each of its terminals."""
    kept = []
    for place in places:
        name = sheet.header[place]
        if "pool" in words(name) and any(match(role, name) for role in RATES):
            sheet.warnings.append(
                f"{sheet.title(place)} seems to be a whole pool's rate, so it was not read. State "
                "it in the request's pools, or pass demand_column or committed_column if it is "
                "each terminal's."
            )
        else:
            kept.append(place)
    return kept
