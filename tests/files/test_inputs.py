"""Ordinary files are read rightly, and oversized or damaged ones are refused with a message."""

import os
import subprocess
import sys
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, ROOT
from scipy.io import loadmat, savemat
from scipy.sparse import csc_matrix

from cellfree_energy import Scenario, draw_network, load_network, load_networks, save_network
from cellfree_energy.cli import main
from cellfree_energy.files.variables import REQUIRED

INPUTS = DATA / "inputs"
GAINS = {
    name: value for name, value in loadmat(INPUTS / "reference.mat").items() if name in REQUIRED
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "reference"),
    [
        *((f"{n}.csv", "reference.csv") for n in ("height_column", "z_meters", "type_header")),
        *((f"{n}.csv", "reference.csv") for n in ("sta_kind", "z_nan")),
        ("pilot_index.csv", "pilot_reference.csv"),
        *(
            (n, "reference.mat")
            for n in ("struct.mat", "positions_empty.mat", "positions_none.npz")
        ),
    ],
)
def test_usual_forms_read_as_their_reference(name, reference):
    network, expected = load_network(INPUTS / name), load_network(INPUTS / reference)
    if name == "z_nan.csv":  # an empty height is the floor
        assert network.user_position_m.tolist() == [[7, 7, 0], [22, 17, 0]]
    else:  # only .mat files count their pilots from 1
        assert replace(network, pilot=network.pilot - name.endswith(".npz")) == expected


def test_positions_and_a_scalar_zero():
    for name in "complex_positions.mat", "positions_2d.mat":
        assert load_network(INPUTS / name).user_position_m.tolist() == [[4, 5, 0], [16, 6, 0]]
    assert load_network(INPUTS / "los_scalar_zero.mat").ap_user_los.tolist() == [[0, 0]] * 4
    assert len(load_networks(INPUTS / "setups.mat")) == 3


@pytest.mark.parametrize(
    "options", [{"format": "4"}, {"do_compression": True}, {"do_compression": False}], ids=str
)
def test_mat_versions_with_sparse_integer_and_unrelated_variables(tmp_path, options):
    changes = {"ap_ap": csc_matrix(GAINS["ap_ap"]), "pilot": np.uint8([1, 2]), "note": "text"}
    savemat(tmp_path / "n.mat", GAINS | changes, **options)
    assert load_network(tmp_path / "n.mat") == load_network(INPUTS / "reference.mat")


def test_an_array_of_structs_is_a_list_of_networks(tmp_path):
    structs = np.array([tuple(GAINS.values())] * 2, [(name, object) for name in GAINS])
    savemat(tmp_path / "n.mat", {"settings": {"a": 1}, "nets": structs})
    assert load_networks(tmp_path / "n.mat") == [load_network(INPUTS / "reference.mat")] * 2


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gain_over_noise_db.mat", r"gains over noise.*multiply by the noise power[^*]*$"),
        ("gain_over_noise_linear.mat", "gains over noise.*multiply by the noise power"),
        ("octave_default.mat", "Octave.*'-v7'"),
        ("setups.mat", "holds 3 networks"),
        ("degrees.csv", r"0.002\d* wide.*Name the unit"),
        ("centimetres.csv", "hardly metres.*Name the unit"),
    ],
)
def test_refusals_name_the_cause(name, message):
    with pytest.raises(ValueError, match=message):
        load_network(INPUTS / name)


def test_missing_variables_come_with_those_that_are_there(tmp_path):
    savemat(tmp_path / "n.mat", {"gainOverNoisedB": 1, "setup": {"pilotIndex": 1}})
    np.savez(tmp_path / "n.npz", gainOverNoisedB=1, pilotIndex=1)
    for name in "n.mat", "n.npz":
        with pytest.raises(ValueError, match=r"missing .* holds gainOverNoisedB, .*pilotIndex"):
            load_network(tmp_path / name)


def test_the_range_of_the_channel_model():
    for changes in {"carrier_ghz": 28}, {"carrier_ghz": 0.9}, {"area_m": 1000}:
        with pytest.warns(UserWarning, match="2 to 6 GHz"):
            draw_network(Scenario(**changes))
    with warnings.catch_warnings(action="error"):
        load_network(ROOT / "examples/site_plan.csv", Scenario(carrier_ghz=5.8, area_m=1000))


def test_negative_exponents_are_values(capsys):
    main(["solve", "--rsi-db", "-1e2", "--json"])
    main(["solve", "--rsi-db=-100", "--json"])
    first, second = capsys.readouterr().out.splitlines()
    assert first == second


def test_damage_to_a_saved_mat_file_is_noticed(tmp_path):
    path, network = tmp_path / "n.mat", load_network(INPUTS / "reference.mat")
    save_network(network, path)
    saved, refused = path.read_bytes(), 0
    for byte in range(140, len(saved), 7):
        path.write_bytes(saved[:byte] + bytes([saved[byte] ^ 16]) + saved[byte + 1 :])
        try:
            assert load_network(path) == network
        except ValueError as error:
            refused += str(error).startswith(str(path))
    assert refused > 50


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_oversized_files_are_refused_within_a_memory_cap(tmp_path):
    (tmp_path / "big.csv").touch()
    os.truncate(tmp_path / "big.csv", 10**8)
    with (
        zipfile.ZipFile(tmp_path / "big.npz", "w") as archive,
        archive.open("ap_ap.npy", "w") as file,
    ):
        header = {"descr": "<f8", "fortran_order": False, "shape": (17_000, 17_000)}
        np.lib.format.write_array_header_1_0(file, header)
    for path in INPUTS / "oversize_sparse.mat", tmp_path / "big.csv", tmp_path / "big.npz":
        command = ["sh", "-c", 'ulimit -v 1500000; exec "$@"', "-", sys.executable, "-m"]
        done = subprocess.run(
            [*command, "cellfree_energy", "solve", path], capture_output=True, text=True
        )
        (line,) = done.stderr.splitlines()
        assert done.returncode == 2 and "limit" in line
