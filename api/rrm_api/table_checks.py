"""What a schema cannot say of tables: columns of one length, and rows that exist."""

from typing import Any

from pydantic import BaseModel

from rrm_api.tables import Table


class TableError(ValueError):
    """`field` names the column and the row."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"{field}: {message}")
        self.field, self.message = field, message


def check_tables(document: BaseModel) -> None:
    """The document's own tables, whose columns may be lists or arrays."""
    tables = {name: value for name, value in document if isinstance(value, Table)}
    rows = {name: _row_count(name, table) for name, table in tables.items()}
    if superframe := getattr(document, "superframe", None):
        rows["frames"] = superframe.frames
    for name, table in tables.items():
        for place, (column, target) in enumerate(table.links.items()):
            _check_link(f"{name}.{column}", getattr(table, column), target, rows[target], not place)


def _row_count(path: str, table: Table) -> int:
    (first, values), *others = table
    rows = len(values)
    for name, column in others:
        required = type(table).model_fields[name].is_required()
        if len(column) != rows and (len(column) or required):
            raise TableError(
                f"{path}.{name}[{min(rows, len(column))}]",
                f"is {'missing' if len(column) < rows else 'one too many'}: the column has "
                f"{len(column):,} value(s) and {path}.{first} has {rows:,}; give one for each row",
            )
    return rows


def _check_link(path: str, column: Any, target: str, rows: int, is_parent: bool) -> None:
    import numpy as np  # the HTTP process loads the models, and never checks a table

    values = np.asarray(column, np.int64)
    for row in np.flatnonzero(values >= rows)[:1]:
        raise TableError(
            f"{path}[{row}]", f"must be below {rows:,}, the number of {target}, not {values[row]}"
        )
    if not is_parent:
        return
    for row in np.flatnonzero(values[1:] < values[:-1])[:1] + 1:
        raise TableError(
            f"{path}[{row}]",
            f"is {values[row]} after {values[row - 1]}; the rows must be in their {target}' order",
        )
    if path == "signalling.beam":
        for row in np.flatnonzero(values[1:] == values[:-1])[:1] + 1:
            raise TableError(f"{path}[{row}]", "is in the row before too; a beam has one at most")
    if target == "segments":
        for row in np.flatnonzero(np.bincount(values, minlength=rows) == 0)[:1]:
            raise TableError(f"segments[{row}]", f"is not in {path}; give it a user or remove it")
