"""Small files that describe vast tables: each must be read or refused within 10 s and 1 GB.

    python -m benchmarks.reading_limits [WORD]

Each is validated bare in a process of its own, under a cap of 3 GB and 40 s (Linux). The time is
processor time. The memory is the peak of that process plus what its reader added.
"""

import gc
import io
import json
import resource
import struct
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from core.errors import InputError
from schemas.limits import Limits
from service.intake.preparation import validate

MOST_SECONDS, MOST_BYTES = 10, 1e9
_CAP_SECONDS, _CAP_BYTES = 40, 3 * 2**30
_LONG = "x" * 32_000
_TABLE = [["period", "unit", "events"], *([2001 + t, "a", 5 + t] for t in range(10))]

Cells = Iterable[tuple[int, int, Any]]


def _with_table(cells: Cells) -> Cells:
    yield from ((r, c, cell) for r, row in enumerate(_TABLE) for c, cell in enumerate(row))
    yield from cells


def _long_texts() -> Cells:
    return ((20 + at // 4, at % 4, _LONG) for at in range(40_000))


def _xlsx(cells: Cells) -> bytes:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, column, cell in _with_table(cells):
            (sheet.write_string if isinstance(cell, str) else sheet.write)(row, column, cell)
    return file.getvalue()


def _xls(cells: Cells, sheets: int = 1) -> bytes:
    import xlwt

    book, file, listed = xlwt.Workbook(), io.BytesIO(), list(_with_table(cells))
    for number in range(sheets):
        sheet = book.add_sheet(str(number))
        for row, column, cell in listed:
            sheet.write(row, column, cell)
    book.save(file)
    return file.getvalue()


def _ods(rows: int, columns: int, cell: str, before: str = "") -> bytes:
    """One cell, repeated, under the table."""
    from tests.service.intake.formats import edited
    from tests.service.intake.tables import as_ods

    row = (
        f'{before}<table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" {cell}</table:table-cell>'
        "</table:table-row></table:table>"
    )
    return edited(as_ods(_TABLE), "content.xml", b"</table:table>", row.encode())


def _long_label() -> bytes:
    from tests.service.intake.tables import as_csv

    labels = ["x" * 20_000, "b"]
    return as_csv([_TABLE[0], *([2001 + t, it, 5 + t] for it in labels for t in range(10))])


def _keyed_px(*sizes: int) -> bytes:
    names = [f"by {at}" for at in range(len(sizes))]
    entries = [f'STUB={json.dumps(names)[1:-1]};HEADING="year"']
    entries.append('TIMEVAL("year")=TLIST(A1,"1971"-"2020")')
    for name, size in zip(names, sizes, strict=True):
        labels = ",".join(f'"n{at}"' for at in range(size))
        entries += [f'VALUES("{name}")={labels}', f'KEYS("{name}")=VALUES']
    return ";\n".join([*entries, "DATA=;"]).encode()


def _sparse_json_stat() -> bytes:
    category = {"category": {"index": [str(2001 + at) for at in range(100)]}}
    dimensions = dict.fromkeys("abcdefghi", category)
    return json.dumps({"id": list(dimensions), "dimension": dimensions, "value": {"7": 1}}).encode()


def _stata_long_texts() -> bytes:
    import pandas as pd

    file = io.BytesIO()
    frame = pd.DataFrame({"period": 2001, "unit": ["short"] * 40_000, "events": 1})
    frame.to_stata(file, version=118, convert_strl=["unit"], write_index=False)
    # The text is stored once. Pandas would need gigabytes to find that out, so it is put in here.
    long = _LONG.encode() + b"\0"
    whole = bytearray(
        file.getvalue().replace(b"\6\0\0\0short\0", struct.pack("<I", len(long)) + long)
    )
    after = whole.index(b"<map>") + 5 + 8 * 11
    offsets = struct.unpack_from("<3Q", whole, after)
    struct.pack_into("<3Q", whole, after, *(it + len(long) - 6 for it in offsets))
    return bytes(whole)


def _spss_claiming(rows: int) -> bytes:
    from tests.service.intake.formats import as_package

    whole = as_package("sav", _TABLE)
    return whole[:80] + struct.pack("<i", rows) + whole[84:]


_NUMBER = 'office:value-type="float" office:value="1">'
_TEXT = 'office:value-type="string"><text:p>{}</text:p>'
_GAP = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
FILES: dict[str, Callable[[], bytes]] = {
    "xlsx, a stray cell at AU1048576": lambda: _xlsx([(1_048_575, 46, 1)]),
    "xlsx, a long text in 40,000 cells": lambda: _xlsx(_long_texts()),
    "csv, a label of 20,000 characters": _long_label,
    "xlsx, a stray cell at H1048576": lambda: _xlsx([(1_048_575, 7, 1)]),
    "xlsx, a stray cell at XFD600": lambda: _xlsx([(599, 16_383, 1)]),
    "xls, a stray cell at IV65536 of 20 sheets": lambda: _xls([(65_535, 255, 1)], 20),
    "xls, a long text in 40,000 cells": lambda: _xls(_long_texts()),
    "ods, a stray cell a million rows down": lambda: _ods(1, 47, _NUMBER, _GAP),
    "ods, one number in 49 million cells": lambda: _ods(7000, 7000, _NUMBER),
    "ods, one number in 5 million cells": lambda: _ods(1_000_000, 5, _NUMBER),
    "ods, a long text in 40,000 cells": lambda: _ods(10_000, 4, _TEXT.format(_LONG)),
    "ods, two billion spaces": lambda: _ods(1, 1, _TEXT.format('<text:s text:c="2000000000"/>')),
    "PC-Axis, a million zeros left out": lambda: _keyed_px(10, 10, 10, 20),
    "PC-Axis, 5 million zeros left out": lambda: _keyed_px(*[10] * 5),
    "PC-Axis, 50 billion zeros left out": lambda: _keyed_px(*[10] * 9),
    "JSON-stat, one value in 10^18 cells": _sparse_json_stat,
    "Stata, a long text in 40,000 cells": _stata_long_texts,
    "SPSS, claiming 2 billion rows": lambda: _spss_claiming(2_000_000_000),
}


def _measure(content: bytes) -> dict[str, Any]:
    def used(who: int) -> tuple[float, int]:
        usage = resource.getrusage(who)
        # A process's own `ru_maxrss` starts from that of the one that started it.
        own = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
        peak = int(own) if who == resource.RUSAGE_SELF else usage.ru_maxrss
        return usage.ru_utime + usage.ru_stime, 1024 * peak

    resource.setrlimit(resource.RLIMIT_AS, (_CAP_BYTES, _CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (_CAP_SECONDS, _CAP_SECONDS))
    started, shared = used(resource.RUSAGE_SELF)
    try:
        problem = validate(None, {"file": content}, Limits()).problem
        outcome = problem.code if problem else "read"
    except InputError as error:
        outcome = error.code
    gc.collect()  # A reader's process is counted once it has ended.
    own, reader = used(resource.RUSAGE_SELF), used(resource.RUSAGE_CHILDREN)
    return {
        "outcome": outcome,
        "seconds": own[0] - started + reader[0],
        "bytes": own[1] + max(reader[1] - shared, 0),
    }


def main(word: str = "") -> None:
    if word == "-":
        print(json.dumps(_measure(sys.stdin.buffer.read())))
        return
    missed = 0
    for name in (name for name in FILES if word in name):
        content = FILES[name]()
        command = [sys.executable, "-m", "benchmarks.reading_limits", "-"]
        child = subprocess.run(command, input=content, stdout=subprocess.PIPE, check=False)
        if child.returncode:
            met, said = False, f"ended with status {child.returncode}"
        else:
            found = json.loads(child.stdout)
            met = found["seconds"] <= MOST_SECONDS and found["bytes"] <= MOST_BYTES
            said = f"{found['seconds']:4.1f} s {found['bytes'] / 1e6:5.0f} MB  {found['outcome']}"
        missed += not met
        size = f"{len(content) / 1000:,.0f} KB"
        print(f"{'met   ' if met else 'MISSED'} {name:44}{size:>9}  {said}", flush=True)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main(*sys.argv[1:])
