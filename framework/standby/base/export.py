"""Results as CSV, JSON and pandas."""

import csv
import io
import json
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from standby.base.disk import write_whole

Records = tuple[Sequence[str], Sequence[dict[str, Any]]]


class Exportable:
    """A result that is a table. A subclass writes `to_dict` and `_records`."""

    __slots__ = ()

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def _records(self) -> Records:
        """The names of the columns, and a dict for each row."""
        raise NotImplementedError

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The table as CSV, also written to `path` if given. Text that a spreadsheet would run starts with '."""
        columns, rows = self._records()
        buffer = io.StringIO()
        # All text is quoted, since some spreadsheets split at semicolons or tabs too.
        writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row[column]) for column in columns] for row in rows)
        text = buffer.getvalue()
        if path is not None:
            # Excel reads a file as UTF-8 only if it starts with a byte-order mark.
            write_whole(path, text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace"))
        return text

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """`to_dict()` as JSON, also written to `path` if given."""
        text = json.dumps(self.to_dict(), indent=2, allow_nan=False)
        if path is not None:
            write_whole(path, f"{text}\n".encode())
        return text

    def to_pandas(self) -> Any:
        """The table as a DataFrame. pandas must be installed."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        columns, rows = self._records()
        return pandas.DataFrame(list(rows), columns=list(columns))


def jsonable(data: Any) -> Any:
    """Plain data that is valid JSON: an infinity is the text "inf", and NaN is None."""
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, dict):
        return {key: jsonable(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [jsonable(item) for item in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None if math.isnan(data) else str(data)
    return data


def _cell(value: Any) -> Any:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float):
        return value
    text = str(value)
    is_formula = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * is_formula + text
