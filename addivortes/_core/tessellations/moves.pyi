MOVE_NAMES: tuple[str, ...]
MAX_SPARSE_DIMENSIONS: int

class Proposer: ...
