from typing import Any

FIELD_TYPES: dict[str, Any]
