"""From the user's tables to the sampler's matrix, and the record needed to do it again."""

from .encoding import Encoding
from .options import EncodingOptions
from .rows import Data, RowData, known_in
from .tables import Table, take_rows
from .vectors import read_numbers

__all__ = [
    "Data",
    "Encoding",
    "EncodingOptions",
    "RowData",
    "Table",
    "known_in",
    "read_numbers",
    "take_rows",
]
