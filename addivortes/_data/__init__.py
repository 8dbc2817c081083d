"""From the user's tables to the sampler's matrix, and the record needed to do it again."""

from .encoding import Encoding
from .options import EncodingOptions
from .tables import Table, take_rows
from .vectors import check_aligned, read_numbers, read_weights

__all__ = [
    "Encoding",
    "EncodingOptions",
    "Table",
    "check_aligned",
    "read_numbers",
    "read_weights",
    "take_rows",
]
