"""A program that takes a workbook on standard input, and writes its sheets as a pickle.

calamine lays out every cell between a sheet's corners, and aborts its process if they do not fit.
A few kilobytes can ask for terabytes, so it runs apart. Its argument is its memory, in octets.
"""

import contextlib
import io
import pickle
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum

_MAX_CELLS = 8_000_000


def main() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        for limit in (resource.RLIMIT_AS, resource.RLIMIT_DATA):  # the second is a worker's cap
            resource.setrlimit(limit, (int(sys.argv[1]), int(sys.argv[1])))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets, cells = [], 0
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            if (cells := cells + (last_row + 1) * (last_column + 1)) > _MAX_CELLS:
                raise MemoryError
            sheets.append((about.name, sheet.to_python(skip_empty_area=False)))
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    main()
