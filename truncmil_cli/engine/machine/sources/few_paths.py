"""Normals for a block that fills only the first lanes of its tile, as a large system's often does.

The ziggurat works on whole rows, and a normal depends on its word alone. So the words of the filled
lanes are packed side by side into whole rows, and their normals are put back. The draws are exactly
those of `Normals`.
"""

from ...jobs.layout import TILE
from ..memory import Rows, Stage
from ..simd.lanes import WIDTH, load, load_words, store
from .generator import Generator, normals, restart, words_of_vector

PACKED_ROWS = 8
"""Worked on at once. They and the rows that they come from stay in the first-level cache."""

_VECTORS = TILE // WIDTH
"""In a row."""


class FewNormals(Stage):
    """Fills the first lanes of `out` with `width` rows of N(0, deviation²) for each fine step."""

    generator: Generator
    out: Rows
    width: int
    deviation: float
    filled: int
    side_by_side: Rows

    def run(self, path: int, start: int, end: int) -> None:
        if start == 0:
            restart(self.generator, path)
        generator, packed, rows = self.generator, self.side_by_side, (end - start) * self.width
        for lane in range(0, self.filled, WIDTH):
            for first in range(0, rows, PACKED_ROWS * _VECTORS):
                out, count = self.out + first, min(PACKED_ROWS * _VECTORS, rows - first)
                words_of_vector(generator.state, out, count, lane)
                for k in range(count):
                    store(packed, k // _VECTORS, k % _VECTORS * WIDTH, load_words(out, k, lane))
                whole_rows = (count + _VECTORS - 1) // _VECTORS
                normals(packed, whole_rows, generator.boxes, generator.waiting, self.deviation)
                for k in range(count):
                    store(out, k, lane, load(packed, k // _VECTORS, k % _VECTORS * WIDTH))
