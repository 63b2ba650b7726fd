"""Methods are found by name, and refuse what they do not know."""

import re
from dataclasses import replace

import pytest

from dichroic import InputError, Settings, Strips, solve
from dichroic.toolkit import Structure, default_methods, known_methods
from support import MM, ROOT, SLOT_PLATE, SQUARE_CELL


def test_the_manual_s_plug_in_method_is_found_and_refined(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "code.md").read_text(encoding="utf-8")
    (tmp_path / "my_package.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], "utf-8")
    (metadata := tmp_path / "mine-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n", "utf-8")
    (metadata / "entry_points.txt").write_text("[dichroic.methods]\nmirror = my_package:Mirror\n", "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    assert known_methods()[-1] == "mirror"
    result = solve(replace(SLOT_PLATE, hole=[]), SQUARE_CELL, [1e9, 2e9], settings=Settings(method="mirror"))
    assert (result.method, result.tolerance_met, result.s11.values[0, 0, 0, 1, 1]) == ("mirror", 1, -1)
    with pytest.raises(InputError, match="'mirror' cannot do strips; choose from moments"):
        solve(Strips(MM, MM / 2), None, 1e9, settings=Settings(method="mirror"))


def test_a_new_kind_of_layer_is_refused_until_a_method_lists_it():
    plate = Structure.of_layers(SLOT_PLATE, SQUARE_CELL)
    with pytest.raises(InputError, match="no method takes ferrite with plate"):
        default_methods(replace(plate, strata=(*plate.strata, replace(plate.strata[0], kind="ferrite"))))
