"""Files as MATLAB and NumPy leave them: with leftovers, many setups, and in version 7.3."""

import io
import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, write
from matio import save_to_mat
from scipy.io import loadmat, savemat
from scipy.sparse import csc_matrix

from cellfree_energy import (
    Scenario,
    draw_network,
    load_network,
    load_networks,
    save_networks,
    solve,
)
from cellfree_energy.files.variables import REQUIRED

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INPUTS = DATA / "inputs/workspaces"
ONE, FOUR = load_network(INPUTS / "reference.mat"), load_networks(INPUTS / "reference_setups.mat")
GAINS = {name: loadmat(INPUTS / "reference.mat")[name] for name in REQUIRED}
ENDINGS = ["json", "npz", "mat"]


def percent_from_batteries(network):
    return 100 * solve(network, Scenario(rate=1.3)).battery_fraction.mean()


def setups(networks, axis):
    return {name: np.stack([getattr(n, name) for n in networks], axis) for name in REQUIRED}


def drawn(aps, users, count):
    bare = dict.fromkeys(["ap_position_m", "user_position_m", "ap_user_angle_rad"])
    networks = (draw_network(Scenario(aps=aps, users=users), i) for i in range(count))
    return [replace(one, **bare, pilot=one.pilot - one.pilot.min()) for one in networks]


def cells(*elements):
    array = np.empty(len(elements), object)
    for index, element in enumerate(elements):
        array[index] = element
    return array


def test_the_references_have_their_known_answers():
    found = list(map(percent_from_batteries, [ONE, *FOUR]))
    assert found == pytest.approx([98.4, 98.4, 72.1, 42.2, 0], abs=0.1)  # given to one decimal


@pytest.mark.parametrize(
    "name", ["appended", "struct_and_leftover", "struct_and_pilot_power", "workspace_with_format"]
)
def test_leftovers_play_no_part(name):
    assert load_network(INPUTS / f"{name}.mat") == ONE


@pytest.mark.parametrize("ending", ["npz", "mat"])
@pytest.mark.parametrize("value", ["%.2f", np.ones((5000, 2)), {"a": 1}], ids=type)
def test_a_users_variable_named_format(tmp_path, ending, value):
    network = load_network(write(tmp_path / f"n.{ending}", GAINS | {"format": value}))
    assert replace(network, pilot=ONE.pilot) == ONE


def test_a_later_struct_replaces_an_earlier_one_whole(tmp_path):
    old, new = io.BytesIO(), io.BytesIO()
    savemat(old, {"net": GAINS | {"pilot": [1, 1], "ap_position_m": "stale"}})
    savemat(new, {"net": GAINS})
    (tmp_path / "n.mat").write_bytes(old.getvalue() + new.getvalue()[128:])
    assert load_network(tmp_path / "n.mat") == ONE


def test_two_places_must_agree_and_never_mix(tmp_path):
    path = tmp_path / "n.mat"
    assert load_network(write(path, GAINS | {"copy": GAINS})) == ONE
    with pytest.raises(ValueError, match=r"the top level and the struct 'old' each hold"):
        load_network(write(path, GAINS | {"old": GAINS | {"pilot": [2, 2, 1]}}))
    gains = {name: GAINS[name] for name in REQUIRED[:-1]}
    with pytest.raises(ValueError, match=r"missing pilot.*in one place"):
        load_network(write(path, {"net": gains, "pilot": GAINS["pilot"]}))


@pytest.mark.parametrize(
    "name",
    [
        "cell_arrays.mat",
        "setups_first.npz",
        "v73_setups.mat",
        "v73_cells.mat",
        "v73_struct_array.mat",
    ],
)
def test_every_form_of_setups(name):
    networks = load_networks(INPUTS / name)
    assert [replace(one, pilot=one.pilot - one.pilot.min()) for one in networks] == FOUR


def test_cells_of_structs_of_different_sizes_and_cells_beside_arrays(tmp_path):
    networks = drawn(5, 2, 1) + drawn(3, 4, 1)
    structs = cells(*({name: getattr(one, name) for name in REQUIRED} for one in networks))
    assert load_networks(write(tmp_path / "n.mat", {"nets": structs})) == networks
    mixed = setups(FOUR, -1) | {"pilot": cells(*(one.pilot for one in FOUR))}
    assert load_networks(write(tmp_path / "n.mat", mixed)) == FOUR
    with pytest.raises(ValueError, match="4 setups, and others 2"):
        load_networks(write(tmp_path / "n.mat", mixed | {"pilot": mixed["pilot"][:2]}))


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize(
    "zeros", [[], ["user_user"], ["ap_ap"], ["ap_ap", "user_user", "ap_user_los"]]
)
@pytest.mark.parametrize("size", [(5, 3, 4), (4, 3, 3), (2, 4, 5), (1, 3, 2), (5, 3, 1)], ids=str)
def test_a_single_zero_stands_for_any_matrix(tmp_path, ending, axis, zeros, size):
    networks = drawn(*size)
    path = write(tmp_path / f"n.{ending}", setups(networks, axis) | dict.fromkeys(zeros, 0))
    assert load_networks(path) == [
        replace(one, **{name: 0 * getattr(one, name) for name in zeros}) for one in networks
    ]


@pytest.mark.parametrize("axis", [0, -1])
def test_a_stack_that_fits_two_axes_needs_its_format(tmp_path, axis):
    networks, path = drawn(4, 4, 4), tmp_path / "n.npz"
    with pytest.raises(ValueError, match=r"ambiguous.*format = 1"):
        load_networks(write(path, setups(networks, axis)))
    assert load_networks(write(path, setups(networks, -1) | {"format": 1})) == networks


@pytest.mark.parametrize("name", ["zero_diagonal.mat", "ap_ap_zero.mat"])
def test_a_file_without_self_gains_opens(name):
    assert not load_network(INPUTS / name).ap_ap.diagonal().any()


def test_refusals_name_the_true_cause(tmp_path):
    gains = GAINS["ap_user_nlos"]
    np.savez(tmp_path / "g.npz", beta=gains)
    (tmp_path / "g.json").write_text(json.dumps(gains.tolist()))
    np.savetxt(tmp_path / "g.txt", gains)
    for path in INPUTS / "gain_matrix.csv", *tmp_path.iterdir():
        with pytest.raises(ValueError, match=r"matrix of gains.*docs/files.md"):
            load_network(path)
    with pytest.raises(ValueError, match=r"looks like dB.*10\*\*\(dB/10\)"):
        load_network(INPUTS / "db_with_minus_infinity.npz")


def test_version_7_3_sparse(tmp_path):
    save_to_mat(tmp_path / "n.mat", GAINS | {"ap_ap": csc_matrix(np.triu(GAINS["ap_ap"]))}, "v7.3")
    assert load_network(tmp_path / "n.mat") == replace(ONE, ap_ap=np.triu(ONE.ap_ap))


def test_a_sparse_logical_matrix_as_matlab_tags_it(tmp_path):
    path = write(tmp_path / "n.mat", GAINS | {"user_user": csc_matrix(np.eye(3, dtype=bool))})
    three_bytes, as_doubles = b"\x02\0\x03\0\1\1\1\0", b"\x09\0\x03\0\1\1\1\0"
    assert three_bytes in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(three_bytes, as_doubles))
    assert load_network(path) == replace(ONE, user_user=np.eye(3))


def test_version_7_3_from_another_writer():
    network = load_network(INPUTS / "v73_workspace.mat")
    assert network == replace(ONE, user_position_m=[[1, 2, 0], [3, 4, 0], [5, 0, 0]])


@pytest.mark.parametrize("ending", ENDINGS)
def test_many_networks_round_trip_at_every_small_size(tmp_path, ending):
    for aps, users, count in itertools.product([1, 2, 3, 4], [1, 2, 3], [1, 2, 3]):
        networks = [draw_network(Scenario(aps=aps, users=users), i) for i in range(count)]
        save_networks(networks, tmp_path / f"n.{ending}")
        assert load_networks(tmp_path / f"n.{ending}") == networks
    for bad, message in ([], "at least one"), ([ONE, *networks], "networks 0 and 1 differ in size"):
        with pytest.raises(ValueError, match=message):
            save_networks(bad, tmp_path / f"n.{ending}")
    assert load_networks(tmp_path / f"n.{ending}") == networks


def test_a_zero_for_the_only_user_is_no_shorthand(tmp_path):
    networks = drawn(3, 1, 3)
    path = write(tmp_path / "n.json", setups(networks, -1) | {"user_user": 0})
    assert load_networks(path) == [replace(one, user_user=[[0]]) for one in networks]


PAIR = load_networks(INPUTS / "reference_pair.mat")


@pytest.mark.parametrize(("name", "empty"), [("between", 2), ("first", 1)])
def test_an_empty_cell_is_left_out_aloud(name, empty):
    with pytest.warns(UserWarning, match=rf"{name}.mat: .*empty elements \[{empty}\] of 3"):
        assert load_networks(INPUTS / f"empty_cell_{name}.mat") == PAIR


@pytest.mark.parametrize(
    "save", [savemat, lambda path, content: save_to_mat(path, content, "v7.3")]
)
@pytest.mark.parametrize("form", ["cell of structs", "struct array", "a cell for each variable"])
@pytest.mark.parametrize("layout", ["a-b", "--ab", "ab-", "-a-"])
def test_every_form_of_unfilled_setups(tmp_path, save, form, layout):
    given = dict(zip("ab", drawn(4, 2, 2), strict=True))
    nothing, names = np.zeros((0, 0)), ["format", *REQUIRED]
    structs = [
        {n: vars(given[key]).get(n, np.ones(1)) if key in given else nothing for n in names}
        for key in layout
    ]
    variables = {
        "cell of structs": {"nets": cells(*(s if s["pilot"].size else nothing for s in structs))},
        "struct array": {
            "nets": np.array([tuple(s.values()) for s in structs], [(n, object) for n in names])
        },
        "a cell for each variable": {n: cells(*(s[n] for s in structs)) for n in REQUIRED},
    }
    save(tmp_path / "n.mat", variables[form])
    empty = [number for number, key in enumerate(layout, 1) if key == "-"]
    with pytest.warns(UserWarning) as said:
        assert load_networks(tmp_path / "n.mat") == [given[key] for key in layout if key in given]
    assert len(said) == 1 and str(empty) in str(said[0].message)


def test_text_among_the_structs_hides_no_network_and_only_empty_cells_are_refused(tmp_path):
    with pytest.warns(UserWarning, match=r"\[2\] of 3"):
        path = write(tmp_path / "n.mat", {"nets": cells(GAINS, "note", GAINS)})
        assert load_networks(path) == [ONE, ONE]
    with pytest.raises(ValueError, match="all 2 elements are empty"):
        load_networks(write(path, dict.fromkeys(REQUIRED, cells([], []))))


def test_a_compressed_variable_without_its_end_marker():
    assert load_network(INPUTS / "no_end_marker.mat") == PAIR[0]
    assert list(map(percent_from_batteries, PAIR)) == pytest.approx([98.4, 72.1], abs=0.1)
