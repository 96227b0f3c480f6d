"""The sources of noise. Each is one module with a `Source`, and one entry in `SOURCES`."""

from .areas import AREAS
from .delayed import DELAYED_AREAS, DELAYED_INCREMENTS
from .extremes import EXTREMES
from .increments import INCREMENTS
from .integrals import INTEGRALS

SOURCES = {
    source.name: source
    for source in (INCREMENTS, AREAS, INTEGRALS, EXTREMES, DELAYED_INCREMENTS, DELAYED_AREAS)
}
