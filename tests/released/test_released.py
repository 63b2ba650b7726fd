"""The two promises. The files beside this one were written by releases, and are never to be remade.

Release e6fafc7 wrote the stored beam, cavity, fields and lossy plate, and c15ae46 the others.
"""

import inspect
import json
import re
import tomllib
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from dichroic import Dielectric, PoleZeroModel, axial_ratio, in_basis, insertion_loss, solve
from dichroic_validation import open_dataset, save_dataset, solve_case
from dichroic_validation.references.importing import import_reference
from dichroic_validation.references.options import ImportOptions
from released.surface import public_callables, surface
from support import distance, whole_matrix

HERE = Path(__file__).parent
STORED = HERE / "format-1"


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=["c15ae46", "e6fafc7"])
def release(request):
    return json.loads((HERE / f"{request.param}.json").read_text(encoding="utf-8"))


def test_every_released_call_still_binds_the_same_way(today, release):
    for name, released in release["signatures"].items():
        parameters = today["signatures"][name]
        assert all(parameter in parameters for parameter in released), name
        positional = [parameter for parameter in released if parameter[1] != "KEYWORD_ONLY"]
        assert parameters[: len(positional)] == positional, name
        assert all(parameter[2] is not None for parameter in parameters if parameter not in released), name


def test_every_released_flag_is_there_with_its_default(today, release):
    for command, flags in release["flags"].items():
        assert flags.items() <= today["flags"][command].items(), command


def test_every_released_key_is_there_and_no_other_has_become_required(today, release):
    for table, keys in release["keys"].items():
        assert keys.keys() <= today["keys"][table].keys(), table
        assert all(keys.get(key) for key, required in today["keys"][table].items() if required), table


@pytest.mark.parametrize("path", sorted(STORED.glob("*.nc")), ids=lambda path: path.stem)
def test_a_stored_file_opens_whole(path, tmp_path):
    dataset = open_dataset(path)
    with netCDF4.Dataset(path) as raw:
        assert raw.format_version == 1
        assert set(raw.ncattrs()) - {"coordinates"} <= set(dataset.attrs)
        for name, variable in raw.variables.items():
            whole, part = (name[:-3], name[-2:]) if name.endswith(("_re", "_im")) else (name, "")
            values = {"re": np.real, "im": np.imag, "": np.asarray}[part](dataset[whole].values)
            variable.set_auto_mask(False)
            np.testing.assert_array_equal(values, variable[...])
    save_dataset(dataset, tmp_path / "again.nc")
    assert open_dataset(tmp_path / "again.nc").equals(dataset)


@pytest.mark.filterwarnings("ignore::dichroic.GratingLobeWarning")
@pytest.mark.parametrize("name", ["plate", "waveguide", "lossy"])
def test_a_stored_result_s_case_gives_every_variable_again(name, tmp_path):
    old = open_dataset(STORED / f"{name}.nc")
    (tmp_path / "case.toml").write_text(old.case, encoding="utf-8")
    new = solve_case(tmp_path / "case.toml")
    assert all(new[key].dims == old[key].dims for key in old.variables)
    assert set(old.attrs) - {"format_version", "dichroic_version"} <= set(new.attrs)
    assert json.loads(old.discretisation).keys() <= json.loads(new.discretisation).keys()
    assert distance(old, new) <= old.error_estimate.max()


FIELD_FLAGS = ["-f", 18, "--x", "-4:4:3", "--y", 0, "--z", "-1:3:3", "--power", "1 kW", "--beam-radius", 100]


@pytest.mark.parametrize(
    ("name", "command", "value", "bar"),
    [
        ("beam", ["report", "-o", "."], "gain_loss", "gain_loss_error"),
        ("cavity", ["solve", "-o", "cavity.nc"], "quality_factor", "quality_error"),
        ("fields", ["fields", *FIELD_FLAGS], "heat", "heat_error"),
    ],
)
def test_the_other_stored_kinds_are_made_again_with_every_variable(name, command, value, bar, run, tmp_path):
    old = open_dataset(STORED / f"{name}.nc")
    (tmp_path / "case.toml").write_text(old.case, encoding="utf-8")
    assert run(*command, "case.toml")[0] == 0
    new = open_dataset(tmp_path / f"{name}.nc")
    assert all(new[key].dims == old[key].dims for key in old.variables)
    assert set(old.attrs) <= set(new.attrs)
    assert (abs(new[value] - old[value]) <= old[bar] + new[bar]).all()


def test_a_stored_result_can_be_used(run):
    old = open_dataset(STORED / "plate.nc")
    assert np.isfinite(insertion_loss(old, return_error=True)[1]).all()
    assert axial_ratio(old).sizes["hand"] == in_basis(old, "circular").sizes["pol_in"] == 2
    for source, output in (("plate", "a.csv"), ("plate", "a.s4p"), ("plate", "a.dxf"), ("waveguide", "a.s2p")):
        assert run("export", STORED / f"{source}.nc", "-o", output)[0] == 0


def test_a_stored_model_gives_its_slab():
    stored = open_dataset(STORED / "model.nc")
    assert tomllib.loads(stored.case)["layer"] == [{"type": "dielectric", "thickness": 1, "eps_r": 2}]
    exact = whole_matrix(solve(Dielectric(1e-3, eps_r=2), None, 8.3e9, 7, 40))
    assert abs(PoleZeroModel.from_dataset(stored)(8.3e9, 7, 40) - exact).max() < 1e-6


def test_stored_references_keep_their_values():
    (curve,) = import_reference(STORED / "curves.nc", ImportOptions()).curves
    assert (curve.parameter, curve.wave_in, curve.frequency.tolist()) == ("s21", "TE", [8e9, 9e9])
    assert curve.values == pytest.approx(10 ** (np.array([-3, -1]) / 20) * np.exp(1j * np.radians([10, 20])))
    resonances = import_reference(STORED / "resonances.nc", ImportOptions()).resonances
    assert resonances.frequency == pytest.approx([7.075e9, 8.197e9, 7.119e9, 8.186e9])


@pytest.mark.parametrize(("name", "value"), list(public_callables()), ids=[name for name, _ in public_callables()])
def test_help_explains_every_argument(name, value):
    text = inspect.getdoc(value) or ""
    arguments = [one for one in inspect.signature(value).parameters if one != "self"]
    assert text
    assert [one for one in arguments if not re.search(rf"`{one}`|^ +(\w+, )*\**{one}[:,]", text, re.MULTILINE)] == []
