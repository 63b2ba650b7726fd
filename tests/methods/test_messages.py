"""Texts that carry their lengths."""

import pickle

import pytest

from dichroic import InputError, Rectangle
from dichroic.errors import in_unit
from dichroic.messages import Message, lengths_in


def test_only_the_lengths_that_a_text_carries_are_converted():
    text = Message("{} is {:.2g} from {}", Message("a wall of {}", 0.0254), 0.01234, "the {rim} of 3 m.dxf")
    assert text == "a wall of 0.0254 m is 0.012 m from the {rim} of 3 m.dxf"
    assert lengths_in("in", text) == "a wall of 1 in is 0.49 in from the {rim} of 3 m.dxf"
    assert lengths_in("um", text) == "a wall of 25400 um is 12000 um from the {rim} of 3 m.dxf"


def test_an_error_keeps_its_lengths_between_processes():
    with pytest.raises(InputError, match=r"not -0\.002 m$") as caught:
        Rectangle(-2e-3, 1e-3)
    with pytest.raises(InputError, match=r"^width: must be positive, not -2 mm$"), in_unit("mm"):
        raise pickle.loads(pickle.dumps(caught.value))
