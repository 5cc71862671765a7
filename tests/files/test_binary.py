""".npz and .mat files, shapes and batches, saved scenarios, and the limits."""

import io
import json
import re
import struct
import sys
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import spt_cvx as spt
from spt_cvx.files import limits
from spt_cvx.files.matlab.versions import mat_variables
from tests.cases import DATA
from tests.files.cases import CELL, DECIBELS, GAINS, PLAIN, assert_same, batch_gains, load, packed, refusal, written

binary = pytest.mark.parametrize("name", ["cell.npz", "cell.mat"])
MATLAB_SAMPLES = Path(scipy.io.matlab.__file__).parent / "tests" / "data"


@binary
def test_vectors_units_and_small_integers(tmp_path, name):
    variables = {
        "su_gain_db": DECIBELS["su_gain"][:, None],
        "mu_gain": np.array([GAINS["mu_gain"]]),
        "cross_gain": np.asfortranarray(GAINS["cross_gain"]),
        "mu_rate": ["700 kbps", "700 kbps", "1.2 Mbps", "5e5"],
        "su_bandwidth_khz": np.uint8(180),
        "max_power_dbm": np.uint8(20),
        "min_rate": "2 Mbps",
    }
    assert_same(load(tmp_path, name, variables), CELL.replace(max_power=0.1, min_rate=2e6))


@binary
def test_a_complex_gain_is_squared_and_that_is_said(tmp_path, name):
    path = written(tmp_path, name, GAINS | {"cross_gain": np.sqrt(GAINS["cross_gain"]) * (0.6 - 0.8j)})
    with pytest.warns(UserWarning, match="cross_gain is complex.*squared magnitude"):
        assert_same(spt.load_scenario(path), PLAIN)


@binary
def test_own_names_in_a_workspace(tmp_path, name):
    variables = {
        "h": GAINS["su_gain"],
        "H": GAINS["mu_gain"],
        "X": DECIBELS["cross_gain"],
        "P_dBm": 20,
        "Pc": 9,
        "t": 1,
    }
    names = {"h": "su_gain", "H": "mu_gain", "X": "cross_gain_db", "P_dBm": "max_power", "Pc": None}
    path = written(tmp_path, name, variables)
    with pytest.warns(UserWarning, match="not used: 't'$"):
        assert_same(spt.load_scenario(path, names=names), PLAIN.replace(max_power=0.1))
    assert "not found among 'h', 'H', 'X'" in refusal(tmp_path, name, variables, {"Pc": None})
    assert "file's name comes first" in refusal(tmp_path, name, variables, {"su_gain": "h"})
    assert "did you mean su_gain" in refusal(tmp_path, name, variables, {"h": "su_gian"})


BAD_VARIABLES = {
    "did you mean max_power": GAINS | {"max_powr": 1},
    "did you mean circuit_power": GAINS | {"Pc": 1},
    "max_power_hz.*not one of its units": GAINS | {"max_power_hz": 1},
    "su_gain reaches.*uint8": {"su_gain_db": np.array([-83, -90]).astype(np.uint8), "mu_gain": []},
    "only a linear gain may be complex": {"su_gain_db": [-80 + 1j], "mu_gain": []},
    "su_gain (is not a plain|.*holds bool)": {"su_gain": np.array([True]), "mu_gain": []},
    "transpose it": GAINS | {"cross_gain": np.transpose(GAINS["cross_gain"])},
    r"on the last axis, so cross_gain must have shape \(2, 3, 7\)": {
        name: gain.T for name, gain in batch_gains(7, 2, 3).items()
    },
    r"must have shape \(2, 2, 3\).*transpose it": batch_gains(2, 2, 3) | {"cross_gain": np.ones((2, 3, 2))},
    "same number of rows": batch_gains(7, 2, 3) | {"mu_gain": np.ones((6, 2))},
    "mu_rate.*ambiguous": batch_gains(2, 2, 3) | {"mu_rate": np.ones((2, 1))},
    r"must have shape \(4, 4\)": dict.fromkeys(GAINS, np.ones((4, 1))),
}


@binary
@pytest.mark.parametrize("cause", BAD_VARIABLES)
def test_bad_variables_are_refused_by_name(tmp_path, name, cause):
    assert re.search(cause, refusal(tmp_path, name, BAD_VARIABLES[cause]))


@binary
def test_parameters_of_a_batch_by_row_and_by_user(tmp_path, name):
    gains = batch_gains(4, 2, 3)
    variables = gains | {"max_power": [[1], [2], [3], [4]], "mu_rate": [[5], [6]], "su_bandwidth": [7, 8, 9, 10]}
    expected = spt.ScenarioBatch(**gains, max_power=[1, 2, 3, 4], mu_rate=[5, 6], su_bandwidth=[[7], [8], [9], [10]])
    assert_same(load(tmp_path, name, variables), expected)


def test_matlab_drops_the_last_axis_with_one_su(tmp_path):
    gains = batch_gains(4, 2, 1)
    assert_same(
        load(tmp_path, "a.mat", gains | {"cross_gain": gains["cross_gain"][..., 0]}), spt.ScenarioBatch(**gains)
    )


@pytest.mark.parametrize("suffix", ["json", "toml", "npz", "mat"])
@pytest.mark.filterwarnings("error")
def test_every_small_shape_loads_back_exactly(tmp_path, suffix):
    for rows, mus, sus in np.ndindex(2, 3, 2):
        gains = batch_gains(rows + 1, mus, sus + 1)
        batch = spt.ScenarioBatch(**gains, mu_rate=[np.arange(mus)], max_power=np.arange(rows + 1) + 1)
        spt.save_scenario(batch, tmp_path / f"a.{suffix}")
        assert list(spt.load_scenario(tmp_path / f"a.{suffix}")) == list(batch)
        spt.save_scenario(batch[0], tmp_path / f"a.{suffix}")
        assert spt.load_scenario(tmp_path / f"a.{suffix}") == batch[0]


@pytest.mark.parametrize("suffix", ["json", "toml", "npz", "mat"])
def test_version_1_still_loads(suffix):
    assert_same(spt.load_scenario(DATA / f"scenario-v1.{suffix}"), CELL)
    batch = spt.load_scenario(DATA / f"scenario-batch-v1.{suffix}")
    assert len(batch) == 2
    assert_same(batch[1], CELL.replace(min_rate=1e9))


class CreatesFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    pickled = np.array([CreatesFile(tmp_path / "ran")], dtype=object)
    assert "su_gain holds pickled" in refusal(tmp_path, "a.npz", GAINS | {"su_gain": pickled})
    assert_same(load(tmp_path, "a.npz", GAINS | {"settings": pickled}), PLAIN)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("options", [{"format": "4"}, {"do_compression": True}])
def test_other_versions_of_mat(tmp_path, options):
    scipy.io.savemat(tmp_path / "a.mat", GAINS | {"max_power": "20 dBm"}, **options)
    assert_same(spt.load_scenario(tmp_path / "a.mat"), PLAIN.replace(max_power=0.1))


def test_structs_and_cells(tmp_path):
    rates = np.array(["700 kbps", "700 kbps", "1.2 Mbps", "500 kbps"], dtype=object)
    variables = {"run": {"gains": GAINS, "mu_rate": rates}, "graph": np.eye(2, dtype=bool)}
    assert_same(load(tmp_path, "a.mat", packed("mat", variables, compress=True)), CELL)
    assert "given twice" in refusal(tmp_path, "a.mat", {"day": GAINS, "night": GAINS})
    assert_same(load(tmp_path, "a.mat", {"day": GAINS, "night": GAINS}, {"night": None}), PLAIN)
    assert "graph is not a plain" in refusal(tmp_path, "a.mat", variables, {"graph": "max_power"})


@pytest.mark.skipif(not MATLAB_SAMPLES.is_dir(), reason="this SciPy was installed without its sample files")
def test_files_that_matlab_itself_wrote_read_as_in_scipy():
    compared = 0
    for path in MATLAB_SAMPLES.glob("test*_[567].*.mat"):
        variables = mat_variables(path.read_bytes())
        if re.match(
            "test(3dmatrix|complex|double|matrix|minus|multi|onechar|sparse|sparsecomplex|string|struct|structnest)_",
            path.name,
        ):
            for variable in variables:
                first, *fields = variable.name.split(".")
                expected = scipy.io.loadmat(path)[first]
                for field in fields:
                    expected = expected[field][0, 0]
                expected = expected.toarray() if scipy.sparse.issparse(expected) else expected
                np.testing.assert_array_equal(variable.load(), expected, err_msg=path.name)
                compared += 1
    assert compared > 40


def version_73(path, fill):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path.read_bytes()


def test_version_73_has_its_axes_reversed(tmp_path):
    gains = batch_gains(3, 3, 3)

    def fill(file):
        file["run/su_gain"], file["run/cross_gain"] = gains["su_gain"].T, gains["cross_gain"].T
        amplitude = np.sqrt(gains["mu_gain"].T)
        file["mu_gain"] = np.rec.fromarrays([0.6 * amplitude, 0.8 * amplitude], names="real,imag")
        file["max_power"] = np.array([[ord(letter)] for letter in "20 dBm"], np.uint16)
        file["max_power"].attrs["MATLAB_class"] = np.bytes_("char")

    assert_same(
        load(tmp_path, "a.mat", version_73(tmp_path / "a.mat", fill)), spt.ScenarioBatch(**gains, max_power=0.1)
    )


def test_version_73_arrays_of_structs_and_sparse_gains(tmp_path):
    gains = batch_gains(2, 4, 3)

    def fill(file):
        references = {name: [] for name in gains}
        for name, row in [(name, row) for name in gains for row in range(2)]:
            place = f"#refs#/{name}{row}"
            if name == "cross_gain":
                sparse = scipy.sparse.csc_array(gains[name][row])
                file.create_group(place).update(data=sparse.data, ir=sparse.indices, jc=sparse.indptr)
                file[place].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=4)
            else:
                file[place] = gains[name][row][:, None]
            references[name].append([file[place].ref])
        for name, column in references.items():
            file.create_dataset(f"ch/{name}", data=column, dtype=sys.modules["h5py"].ref_dtype)

    assert_same(load(tmp_path, "a.mat", version_73(tmp_path / "a.mat", fill)), spt.ScenarioBatch(**gains))


def test_version_73_empty_arrays_and_other_files(tmp_path):
    def fill(file):
        file["su_gain"], file["mu_gain"] = [[1e-9]], np.zeros(2, np.uint64)
        file["mu_gain"].attrs["MATLAB_empty"] = 1
        file.create_dataset("P", (1,), "f8", external=[(str(tmp_path / "other.bin"), 0, 8)])

    data = version_73(tmp_path / "a.mat", fill)
    assert load(tmp_path, "a.mat", data) == spt.Scenario(su_gain=[1e-9], mu_gain=[], cross_gain=[])
    assert "another file" in refusal(tmp_path, "a.mat", data, {"P": "max_power"})


def test_version_73_without_the_extra_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.delitem(sys.modules, "spt_cvx.files.matlab.mat73", raising=False)
    assert re.search(r"spt-cvx\[hdf5\].*'-v7'", refusal(tmp_path, "a.mat", b"MATLAB 7.3 MAT-file".ljust(600)))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mat", b"Octave-1-L\0", "option -binary"),
        ("a.mat", b" 1.0e-09 2.0e-09\n", "-ascii"),
        ("a.xls", b"\xd0\xcf", "save the sheet as .xlsx"),
        ("a.mat", packed("mat", GAINS)[:-9], "middle of a variable"),
        ("a.npz", packed("npz", GAINS)[:-30], "cannot be read"),
        ("a.npz", b"\x80\x04K\x01.", "not an .npz"),
        ("a.csv", packed("npz", GAINS), "zip archive"),
        ("a.xlsx", b"PK", "workbook cannot be read"),
    ],
    ids=range(8),
)
def test_a_file_of_another_kind(tmp_path, name, content, cause):
    assert cause in refusal(tmp_path, name, content)


def npz_declaring(**shapes):
    """Only the headers: a reader that tried to unpack the arrays would report damage, and not a limit."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, shape in shapes.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array_header_1_0(member, {"descr": "|u1", "fortran_order": False, "shape": shape})
    return file.getvalue()


def mat_declaring(size, variables):
    data = packed("mat", variables)
    body = zlib.compress(struct.pack("=II", 14, size) + data[136:])
    return data[:128] + struct.pack("=II", 15, len(body)) + body + packed("mat", {"mu_gain": []})[128:]


def nested(depth):
    return {"a": nested(depth - 1)} if depth else 1


OVER_A_LIMIT = {
    "rows.npz": (npz_declaring(su_gain=(10**8, 2), mu_gain=(0,)), "decompressed size"),
    "links.npz": (npz_declaring(su_gain=(4000,), mu_gain=(4000,), cross_gain=(4000, 4000)), "K x N"),
    "array.mat": (mat_declaring(2**31, {"su_gain": 1.0}), "decompressed size"),
    "struct.mat": (mat_declaring(2**31, {"run": {"su_gain": 1.0}}), "decompressed size"),
    "deep.mat": (packed("mat", nested(20)), "nesting"),
    "deep.json": ("[" * 100_000, "nesting"),
    "fairly-deep.json": ('{"su_gain": ' + "[" * 20 + "]" * 20 + "}", "nesting"),
    "deep.toml": ("a = " + "[" * 100_000, "nesting"),
    "dotted.toml": ("a." * 100_000 + "a = 1", "nesting"),
    "links.json": (json.dumps({"su_gain": ["unread"] * 4000, "mu_gain": [0] * 4000, "cross_gain": []}), "K x N"),
    "wide.csv": ("mu,su,gain" + ",x" * 20_000, "columns"),
    "links.csv": ("mu,su,gain\n" + "".join(f"{user},{user},1\n" for user in range(3200)), "K x N"),
    "long.json": ('{"mu_gain": [], "su_gain": "' + "1" * 10**5 + '"}', "200 characters"),
}


@pytest.mark.parametrize("name", OVER_A_LIMIT)
def test_limits_are_refused_before_the_memory_is_taken(tmp_path, name):
    content, cause = OVER_A_LIMIT[name]
    tracemalloc.start()
    try:
        assert cause in refusal(tmp_path, name, content)
        assert tracemalloc.get_traced_memory()[1] < 10 * limits.MIB
    finally:
        tracemalloc.stop()


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.json").open("wb") as file:
        file.truncate(limits.MAX_TEXT_BYTES + 1)
    with pytest.raises(ValueError, match="65 MiB, above the limit of 64 MiB"):
        spt.load_scenario(tmp_path / "a.json")
