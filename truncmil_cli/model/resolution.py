"""Old names, until their callers have moved."""  # FORWARD: the whole file

from .fine_features import (
    feature_limit,  # FORWARD
    rate_in_time,  # FORWARD
)
from .rounding import rounded_away  # FORWARD
from .stability import stability_limit  # FORWARD
from .step_limit import Limit  # FORWARD

__all__ = ["Limit", "rate_in_time", "rounded_away", "stability", "variation"]

stability, variation = stability_limit, feature_limit  # FORWARD
