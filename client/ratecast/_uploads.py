"""From Python's values to JSON, and from a DataFrame to a file that means the same.

pandas is imported only once a value needs it, so that the command line starts without it.
"""

import gzip
import json
import math
import os
import sys
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ratecast._errors import RatecastError, bad_keyword

if TYPE_CHECKING:
    import pandas as pd

Data: TypeAlias = "pd.DataFrame | pd.Series[Any] | str | os.PathLike[str]"

# For these, a Series stands for a dict. Elsewhere it is a list.
_BY_PERIOD = ("completeness", "control_total", "values")


def as_json(keyword: str, value: Any, within: str = "") -> Any:
    """A copy of a keyword's value, or of its member `within`. Its periods and labels are spelled
    as they are in the data."""
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "columns") and within in ("future_exposure", "future_regressors"):
        rows = upload(within, value)
        assert isinstance(rows, bytes)
        return json.loads(gzip.decompress(rows))
    if hasattr(value, "columns"):
        raise bad_keyword(
            "`{it}` takes no table. A second one goes in `exposure_file`.", it=keyword
        )
    if isinstance(value, Mapping) or (
        (within or keyword) in _BY_PERIOD and hasattr(value, "items")
    ):
        return {str(_cell(name)): as_json(keyword, it, str(name)) for name, it in value.items()}
    if isinstance(value, Iterable):
        return [as_json(keyword, it) for it in value]
    return _cell(value)


def is_readable(path: Path) -> bool:
    """A file, a pipe, or `-` for the standard input."""
    return str(path) == "-" or (path.exists() and not path.is_dir())


def content_of(keyword: str, path: Path) -> bytes:
    try:
        is_standard = str(path) == "-" and not path.is_file()
        content = sys.stdin.buffer.read() if is_standard else path.read_bytes()
    except OSError as error:
        detail = "`{keyword}`: {path} cannot be read. {why}."
        raise bad_keyword(detail, keyword=keyword, path=path, why=error.strerror) from None
    if not content and not path.is_file():
        detail = "`{keyword}`: nothing came through {path}. A pipe can stand for one file only."
        raise bad_keyword(detail, keyword=keyword, path=path)
    return content


def upload(keyword: str, data: Data) -> Path | bytes:
    if isinstance(data, str | os.PathLike):
        if not is_readable(path := Path(data).expanduser()):
            raise bad_keyword("`{keyword}`: there is no file {path}.", keyword=keyword, path=path)
        # A file is sent more than once, and a pipe can be read only once.
        return path if path.is_file() else content_of(keyword, path)
    import pandas as pd

    if not isinstance(data, pd.DataFrame | pd.Series):
        kind = f"{type(data).__module__}.{type(data).__name__}".removeprefix("builtins.")
        detail = "`{keyword}` must be a pandas DataFrame or a path, not a {kind}."
        raise bad_keyword(detail, keyword=keyword, kind=kind)
    frame = data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data
    if frame.empty:
        raise RatecastError("no_data", f"`{keyword}` is empty. Check how its rows were chosen.")
    # JSON keeps numbers and text apart, so the service has no decimal mark or header to guess.
    fields = [_members(name, column) for name, column in _columns(keyword, frame).items()]
    rows = "},\n{".join(map(",".join, zip(*fields, strict=True)))
    # Without a time in it, the same frame is the same request to an idempotency key.
    return gzip.compress(f"[{{{rows}}}]".encode(), compresslevel=1, mtime=0)


def _columns(keyword: str, frame: "pd.DataFrame") -> dict[str, Any]:
    """The frame's columns, after those levels of its index that are more than row numbers."""
    import pandas as pd

    if frame.columns.nlevels > 1:
        detail = f"`{keyword}` has several levels of columns. Move all but one down with stack()."
        raise RatecastError("unsupported_layout", detail)
    names = [str(_cell(name)) for name in frame.columns]
    if twice := [name for name in names if names.count(name) > 1]:
        detail = f"`{keyword}` has two columns called {twice[0]!r}. Rename one."
        raise RatecastError("ambiguous_column", detail)
    levels = {}
    for at, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(at)
        if name is not None:
            levels[str(name)] = level
        elif isinstance(level, pd.PeriodIndex | pd.DatetimeIndex):
            levels["period"] = level
        elif not pd.api.types.is_integer_dtype(level):
            levels[f"level_{at}" if frame.index.nlevels > 1 else "index"] = level
    return levels | {name: frame.iloc[:, at] for at, name in enumerate(names)}


def _members(name: str, column: Any) -> list[str]:
    """`"name":value` for each row."""
    import numpy as np
    import pandas as pd

    try:
        codes, values = pd.factorize(column)
    except (TypeError, NotImplementedError):  # It holds lists or dicts.
        codes, values = pd.factorize(column.map(str))
    narrow = str(values.dtype).lower() in ("float32", "float[pyarrow]")
    cells = [_cell(np.float32(it) if narrow else it) for it in values]
    opening = f"{json.dumps(name)}:"
    # A missing value has the code -1.
    members = [opening + json.dumps(it) for it in (*cells, None)]
    return [members[code] for code in codes.tolist()]


def _cell(value: Any) -> str | float | None:
    if isinstance(value, Enum):
        return _cell(value.value)
    if isinstance(value, str | int):
        return value
    if isinstance(value, float | Decimal):
        # As text, the service says where it stands.
        return float(value) if math.isfinite(value) else str(value)
    import numpy as np
    import pandas as pd

    if isinstance(value, np.floating):
        # Widened directly, 0.1 would become 0.10000000149.
        return _cell(float(str(value)))
    if isinstance(value, np.generic):
        return _cell(pd.Timestamp(value) if isinstance(value, np.datetime64) else value.item())
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, pd.Period):
        return _period(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _period(period: "pd.Period") -> str:
    """As in a Parquet file. pandas names a fiscal period by the year in which that year ends."""
    unit, _, last = period.freqstr.partition("-")
    if unit == "W":
        return str(period.asfreq("D", "end"))
    if unit not in ("Y", "Q") or last == "DEC":
        return str(period)
    start = period.asfreq("M", "start")
    return f"{start.year}/{start.year + 1}" if unit == "Y" else str((start + 1).asfreq("Q"))
