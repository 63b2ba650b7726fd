"""What a method gives for a closed structure, in place of a frequency response."""

from dataclasses import dataclass

import numpy as np

from dichroic.numerics import Array

# The least relative error claimed for a frequency is this share of a level's floor, as it is for a cutoff.
FREQUENCY_FLOOR = 1 / 8


@dataclass(frozen=True)
class NaturalModes:
    """The resonances in and just beyond a band, as (modes,) arrays.

    Attributes:
        numbers: Their rising places in the whole spectrum, by which those of two discretisations are paired.
        frequencies: In hertz.
        damping: 1 / Q.
        damping_floor: The least relative error that may be claimed for that.
    """

    numbers: Array
    frequencies: Array
    damping: Array
    damping_floor: float

    def among(self, numbers: Array) -> "NaturalModes":
        """Only those that have one of these `numbers`."""
        kept = np.isin(self.numbers, numbers)
        return NaturalModes(self.numbers[kept], self.frequencies[kept], self.damping[kept], self.damping_floor)
