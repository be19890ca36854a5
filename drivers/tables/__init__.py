"""The one reader of users' tables.

`read_table` gives named columns. Readers of vendors' layouts start one level down, from `read_rows`.
`unused` tells the user of whatever no reader took.
"""

from drivers.tables.grid import Row, read_rows, read_sheets
from drivers.tables.numbers import parse_number
from drivers.tables.reader import read_table
from drivers.tables.table import Column, Table

__all__ = ["Column", "Row", "Table", "parse_number", "read_rows", "read_sheets", "read_table"]
