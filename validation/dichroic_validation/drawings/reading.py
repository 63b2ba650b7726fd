"""What a case says of how its drawing is to be read."""

import re
from dataclasses import dataclass

from dichroic_validation.drawings.periods import Basis

FRAME_LAYER = re.compile("blank|frame|cell|border", re.IGNORECASE)


@dataclass(frozen=True)
class Reading:
    """How to read one drawing.

    Attributes:
        lattice: The case's, if it has one, in the drawing's unit.
        is_chosen: Whether the user chose the layers.
        is_guide: Whether it is a waveguide's cross-section, which has no frame and does not repeat.
        is_patch: Whether its shapes are metal, and not holes.
    """

    lattice: Basis | None
    is_chosen: bool
    is_guide: bool
    is_patch: bool = False
