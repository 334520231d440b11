"""Networks and results in JSON, .npz and .mat."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, write
from scipy.io import loadmat
from scipy.sparse import csc_matrix

from cellfree_energy import Scenario, draw_network, load_network, save_network, save_result, solve

NETWORK = draw_network(Scenario(aps=5, users=3, pilot_length=3), 1)
ARRAYS = {name: value for name, value in vars(NETWORK).items() if name[-2:] not in ("_m", "ng")}


@pytest.mark.parametrize("ending", ["json", "npz", "mat", "MAT"])
@pytest.mark.parametrize(("aps", "users"), [(5, 3), (1, 1), (1, 3), (3, 1), (3, 3)])
def test_networks_round_trip_exactly(tmp_path, ending, aps, users):
    for seed in range(3):
        network = draw_network(Scenario(aps=aps, users=users), seed)
        save_network(network, tmp_path / f"n.{ending}")
        assert load_network(tmp_path / f"n.{ending}") == network


def test_examples_hold_the_same_network():
    first, *others = (load_network(ROOT / f"examples/network.{e}") for e in ("json", "npz", "mat"))
    assert others == [first, first]
    assert solve(first, Scenario(rate=1)).status == "optimal"


@pytest.mark.parametrize("shape", [(1, 3), (3, 1)])
def test_matlab_habits(tmp_path, shape):
    variables = ARRAYS | {"pilot": np.reshape([1.0, 3.0, 1.0], shape), "notes": "my workspace"}
    variables["user_user"] = csc_matrix(NETWORK.user_user)
    network = load_network(write(tmp_path / "n.mat", variables))
    assert network.pilot.tolist() == [0, 2, 0]
    np.testing.assert_array_equal(network.user_user, NETWORK.user_user)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_from_windows(tmp_path, encoding):
    (tmp_path / "n.json").write_text((DATA / "networks/00.json").read_text(), encoding=encoding)
    assert load_network(tmp_path / "n.json") == load_network(DATA / "networks/00.json")


@pytest.mark.parametrize("ending", ["json", "npz", "mat"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ap_user_nlos": 10 * np.log10(NETWORK.ap_user_nlos)}, "ap_user_nlos .* looks like dB"),
        ({"ap_ap": -10 * np.log10(NETWORK.ap_ap)}, "ap_ap .* looks like dB"),
        (
            {"ap_user_los": NETWORK.ap_user_los.T},
            r"ap_user_los must have shape \(5, 3\).*transpose",
        ),
        ({"user_user": np.eye(2)}, r"user_user must have shape \(3, 3\)"),
        ({"user_user": np.full((3, 3), np.nan)}, "user_user has NaN"),
        ({"pilot": [0, 0.5, 1]}, "pilot must hold whole numbers"),
        ({"pilot": "abc"}, "pilot must hold numbers"),
        ({"format": 3}, "format 3, which is newer .* upgrade"),
        ({"format": 0}, "format must be 1"),
        ({"ap_ap": None}, "missing ap_ap"),
    ],
)
def test_bad_networks_are_explained(tmp_path, ending, changes, message):
    variables = {name: value for name, value in (ARRAYS | changes).items() if value is not None}
    with pytest.raises(ValueError, match=rf"n\.{ending}: .*{message}"):
        load_network(write(tmp_path / f"n.{ending}", variables))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("n.mat", b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF", r"no readable.*save\(.*'-v7'\)"),
        ("n.mat", b"# Created by Octave", "resave"),
        ("n.mat", (ROOT / "examples/network.mat").read_bytes()[:300], "no readable .mat"),
        ("n.npz", (ROOT / "examples/network.npz").read_bytes()[:300], "no readable .npz"),
        ("n.json", b'{"format": 1,', "no readable .json.*line 1"),
        ("n.json", b"[1]", 'one object, with "format": 1'),
        ("n.json", b'{"format": 1, "pilot": [0], "pilot": [1]}', "pilot is given twice"),
        ("n.xlsx", b"", "must end in .json or"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files_are_explained(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        load_network(tmp_path / name)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    write(tmp_path / "a.npz", ARRAYS | {"pilot": np.array([Trap()], dtype=object)})
    (tmp_path / "b.npz").write_bytes(pickle.dumps(Trap()))
    for name, message in ("a.npz", "pilot must .* Python objects"), ("b.npz", "no readable .npz"):
        with pytest.raises(ValueError, match=message):
            load_network(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("rate", [0.3, 9])
def test_results_are_saved_in_full_precision(tmp_path, rate):
    result = solve(NETWORK, Scenario(rate=rate, pilot_length=3))
    assert result.outage == (rate == 9)
    for ending in "json", "csv", "mat":
        save_result(result, tmp_path / f"r.{ending}")
    as_json = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    as_mat = loadmat(tmp_path / "r.mat", squeeze_me=True)
    as_csv = pd.read_csv(tmp_path / "r.csv", dtype=str)
    assert as_json["status"] == as_mat["status"] == as_csv["status"][0] == result.status
    for saved in as_json, as_mat, {**as_csv, "ap_power_w": as_csv.filter(like="ap_power_w_").T}:
        for name in "user_power_w", "spectral_efficiency", "ap_power_w":
            np.testing.assert_array_equal(np.array(saved[name], float), getattr(result, name))


def test_tables_have_units_and_the_sources_add_up():
    scenario = Scenario(rate=0.3, pilot_length=3)
    result = solve(NETWORK, scenario)
    for shown, text in (scenario, "0.3 bit/s/Hz"), (NETWORK, "gain (dB)"), (result, "battery (µW)"):
        assert text in str(shown)
        assert text in shown._repr_html_()
        assert len(str(shown).splitlines()) <= 13
    own = 0.5 * 10**-1.5 * result.user_power_w
    np.testing.assert_allclose(result.from_self_w, own)
    np.testing.assert_allclose(
        result.from_aps_w + result.from_users_w + own, result.harvested_power_w
    )
