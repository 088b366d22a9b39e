"""The paper's model of the surplus."""

from typing import final

import attrs


@final
@attrs.frozen
class Brownian:
    """The paper's surplus: a Brownian motion, with the drift and the volatility of the control."""
