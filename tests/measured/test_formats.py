"""Every kind of file gives the numbers that plain text gives."""

import datetime
import gzip
import io
import json
import pickle
import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from running import run, scenario
from scipy.io import savemat

from whrelay_sim.errors import InputError
from whrelay_sim.measured import efficiency, series
from whrelay_sim.measured.efficiency import read_efficiency
from whrelay_sim.measured.gains import read_gains
from whrelay_sim.measured.given import GivenArray

GAINS = [0.5, 1.25, 0.75, 1.5]
TIMES = [0, 1, 2, 3]
MATRIX = np.array([TIMES, GAINS]).T
ROWS = [["t", "g"], *zip(TIMES, GAINS, strict=True)]
CSV = "".join(f"{t},{g}\n" for t, g in ROWS)
RECORDS = [{"t": t, "rx": [{"g": g}]} for t, g in ROWS[1:]]
JSON_LINES = "".join(json.dumps(each) + "\n" for each in RECORDS)


def written(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def npy(array):
    return written(np.save, np.asarray(array))


def npz(**arrays):
    return written(np.savez_compressed, **arrays)


def mat(compressed=True, **arrays):
    return written(savemat, arrays, do_compression=compressed)


def xlsx(shown_as=None, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if shown_as else ():
            cell.number_format = shown_as
    return written(book.save)


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return file.getvalue()


def ods(numbers):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = "".join(f"<table:table-row>{cell.format(each)}</table:table-row>" for each in numbers)
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="log">{rows}</table:table>',
    }
    return zipped(**members)


def matlab_object():
    """A variable of the class that MATLAB saves a table in: three names, and a handle."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    names = b"".join(element(1, each) for each in (b"T", b"MCOS", b"table"))
    handle = mat(False, h=np.array([[0xDD000000], [2], [1], [1]], dtype=np.uint32))[128:]
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + handle)


FORMS = {
    "full-width brackets": (CSV.replace("g", "g（linear）"), {"column": "g"}),
    "ods": (ods(GAINS), {}),
    "xls": ((Path(__file__).parent / "gains.xls.gz").read_bytes(), {"column": "g"}),
    "JSON, a list deep down": (json.dumps({"a": {"b": 1}, "c": {"d": RECORDS}}), {"column": "g"}),
    "JSON, lists as columns": (json.dumps({"log": {"t": TIMES, "g": GAINS}}), {"column": "g"}),
    "JSON, a variable": (json.dumps({"at": [1, 2], "log": {"g": GAINS}}), {"variable": "log.g"}),
    "mat with an object": (mat(g=GAINS) + matlab_object(), {"variable": "g"}),
    "lined up with tabs": ("k\t\tg\na\t\t0.5\nlong\t1.25\nb\t\t0.75\nc\t\t1.5\n", {"column": "g"}),
    "lined up with spaces": (
        "the place  g\nold barn   0.5\nhut        1.25\nhut        0.75\nhut        1.5\n",
        {"column": "g"},
    ),
    "numbered between spaces": ("at  g\n" + "".join(f"May 3  {g}\n" for g in GAINS), {"column": 3}),
    "gzip": (gzip.compress(CSV.encode("utf-16")), {"column": "g"}),
    "npy": (npy(GAINS), {}),
    "npy, big-endian singles": (npy(np.array(GAINS, dtype=">f4")), {}),
    "npy, gzip": (gzip.compress(npy(GAINS)), {}),
    "npy matrix": (npy(MATRIX), {"column": 2}),
    "npy matrix by rows": (npy(MATRIX.T), {"row": 2}),
    "npy with fields": (npy(np.rec.fromarrays([list("aaaa"), GAINS], names="k,g")), {}),
    "npz with a scalar and objects": (npz(g=GAINS, rate=20, notes=np.array([{}, {}])), {}),
    "npz of vectors": (npz(t=TIMES, g=GAINS), {"column": "g"}),
    "npz, a variable": (npz(t=TIMES, g=GAINS, m=MATRIX), {"variable": "g"}),
    "mat row vector": (mat(g=GAINS, note="lab"), {}),
    "mat row vector as a column": (mat(False, g=GAINS), {"column": 1}),
    "mat matrix": (mat(m=MATRIX, g=TIMES), {"variable": "m", "column": 2}),
    "mat struct": (mat(log={"t": TIMES, "g": GAINS}), {"column": "g", "where": {}}),
    "mat with times": (mat(t=TIMES, g=GAINS), {"variable": "g", "time_column": "t", "block_s": 1}),
    "xlsx": (xlsx(log=[["Survey"], [], *ROWS], notes=[["see log"]]), {"column": "g"}),
    "xlsx, a sheet": (xlsx(a=[[7]], b=ROWS), {"sheet": "B", "column": 2}),
    "xlsx by rows": (xlsx(a=[["t", *TIMES], ["g", *GAINS]]), {"row": "g"}),
    "JSON Lines": (JSON_LINES, {"column": "g"}),
    "JSON Lines, gzip": (gzip.compress(JSON_LINES.encode()), {"column": "rx[0].g"}),
    "JSON list": (json.dumps({"site": "a", "log": RECORDS}, indent=1), {"column": "g"}),
    "JSON numbers": (json.dumps(GAINS), {}),
    "JSON as a title": ('{"site":\n "yard"}\n' + CSV, {"column": "g"}),
    "one line": ("# gains\n0.5, 1.25, 0.75, 1.5\n", {}),
    "lines": (
        "Run 3\n0 1 2 3 4\n0,5 1,25 0,75 1,5 1\n",
        {"row": 2, "where": {}, "no_reading": 1, "missing": "skip"},
    ),
    "named lines": ("t,0,1,2,3\ng,0.5,1.25,0.75,1.5\n", {"row": "g"}),
    "control characters": ("".join(f"{g}\ta\b\0\x1f\t\x1b[m\n" for g in GAINS) + "\0\0", {}),
    "the same in quotes": ("".join(f'"a\x1fb",{g}\n' for g in GAINS), {}),
    "colours and padded names": (
        "k,g\na\0,0.5\n\x1b[32ma,1.25\x1b[0m\nb,9\na\b,0.75\na,1.5\n",
        {"where": {"k": "a"}},
    ),
    "full-width digits": ("g\n０．５\n1.25\n0.75\n１.５\n", {}),
    "a supply in volts": ("".join(f"3.3V,{g}\n" for g in GAINS), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_gains(saved, form):
    content, keys = FORMS[form]
    read = read_gains(saved(content), **keys)
    assert (read.values.tolist(), read.warnings) == (GAINS, ())


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("0.6+0.8i,1\n-1-1i,1\n0.5,1\n", {"column": 1}),
        ("h\n (6.0e-01+8.0e-01j)\n (-1+-1j)\n0.5j\n", {}),
        ("  1.0 + 0.0i   0.6 + 0.8i\n  1.0 + 0.0i  -1.0 - 1.0i\n 1 + 0i  0 + .5i\n", {"column": 2}),
        ("0.6+0.8i -1-1i 0+0.5i\n", {}),
        (npy([0.6 + 0.8j, -1 - 1j, 0.5j]), {}),
        (mat(h=[0.6 + 0.8j, -1 - 1j, 0.5j]), {"unit": "amplitude"}),
        (f"1\n{2**0.5}\n-0.5\n", {"unit": "amplitude"}),
        ("re,im\n0.6,0.8\n-1,-1\n0,0.5\n", {"column": ["re", "im"]}),
        (npy([[0.6, 0.8], [-1, -1], [np.nan, 1], [0, 0.5]]), {"column": [1, 2], "missing": "skip"}),
    ],
    ids=range(9),
)
def test_coefficients_and_amplitudes_are_squared(saved, content, keys):
    read = read_gains(saved(content), **keys)
    assert (read.values, read.warnings) == (pytest.approx([1, 2, 0.25], rel=1e-14), ())


def test_coefficients_can_be_the_whole_gain(saved):
    path = saved(npy([3e-3 + 4e-3j, 1e-3]))
    assert '`unit = "amplitude"` and `transmit_power = "1 W"`' in read_gains(path).warnings[0]
    read = read_gains(path, unit="amplitude", transmit_power_w=1.0)
    assert read.path_gain * read.values == pytest.approx([25e-6, 1e-6], rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("content", "keys", "place"),
    [
        (npy([2, np.nan, 1]), {}, "row 2"),
        (xlsx(a=[["g"], [2], [], [1], [], []]), {}, "row 3"),
        (xlsx(a=[["g"], [2], ["=1/0"], [1]]), {}, "row 3"),
        ('{"g": 2}\n{"g": null}\n{"g": "1"}\n', {}, "line 2"),
        ('{"g": 2}\n\n{"g": 1.\n{"g": 1}\n', {}, "line 3: not one whole JSON record"),
        ("2,,1\n1,1,1\n", {"row": 1}, "value 2"),
        ("g\n2\n1\x002\n1\n1\n1\n", {}, "line 3"),
    ],
    ids=range(7),
)
def test_a_gap_is_a_gap_in_every_format(saved, content, keys, place):
    with pytest.raises(InputError, match=f"{place}.*`missing`"):
        read_gains(saved(content), **keys)
    assert read_gains(saved(content), missing="outage", **keys).values[:3].tolist() == [2, 0, 1]


@pytest.mark.parametrize(
    "content",
    [CSV + 'Total,4\n"Mean:",1\n,\n', xlsx(a=[*ROWS, ["SUM", 4], ["Average", 1]])],
    ids=["text", "workbook"],
)
def test_rows_of_totals_are_left_out_and_named(saved, content):
    read = read_gains(saved(content), column="g")
    assert read.values.tolist() == GAINS
    assert [each.split(": ")[0][-6:] for each in read.warnings] == ["line 6", "line 7"]


def test_a_label_that_other_rows_share_is_no_total(saved):
    read = read_gains(saved("".join(f"mean,{g}\n" for g in GAINS)))
    assert (read.values.tolist(), read.warnings) == (GAINS, ())


TWO_RADIOS = '{"rx": [{"g": 1}, {"g": 2}]}\n' * 2


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (gzip.compress(CSV.encode())[:-9], {}, "cannot be read as a gzip archive"),
        (npy(GAINS)[:-9], {}, "cannot be read as a NumPy array"),
        (mat(g=GAINS)[:-9], {}, "cannot be read as a MATLAB file"),
        (mat(False, g=GAINS).replace(b"\t\0\0\0 ", b"\t\xb1\0\0 "), {}, "a variable is damaged"),
        (xlsx(a=ROWS)[:-99], {}, "cannot be read as a workbook"),
        (b"MATLAB 7.3 MAT-file", {}, "-v7"),
        ("# Created by Octave\n# name: a\n1\n# name: b\n2\n", {}, "several variables"),
        (npy(np.ones((2, 3, 4))), {}, "2×3×4; expected a vector or a matrix"),
        (npy(np.ones((2, 3000))), {"column": 1}, "choose one with `row`"),
        (npy([]), {}, "with values in it"),
        (npz(a=GAINS, b=MATRIX), {}, r"`variable` to one of: 'a' \(4\), 'b' \(4×2\)"),
        (mat(gains=GAINS), {"variable": "gain"}, "Did you mean 'gains'"),
        (xlsx(a=ROWS, b=ROWS), {}, "`sheet` to one of: 'a', 'b'"),
        (xlsx(a=ROWS), {"sheet": 9}, "no sheet 9"),
        (CSV, {"sheet": 1}, "`sheet` does not apply"),
        (CSV, {"row": 1, "column": 1}, "`row` and `column`"),
        ("1.5 2 3\n1.5 2 3\n", {}, "with `row`"),
        ("1.5 2 3\n1.5 2 3\n", {"row": 3}, "rows are numbered 1 to 2"),
        ("1+1i\n", {"unit": "dBm"}, "complex"),
        (TWO_RADIOS, {"column": "g"}, r"one of: 'rx\[0\].g', 'rx\[1\].g'"),
        (json.dumps(RECORDS, indent=1)[:-9], {}, "begins as JSON"),
        (np.random.default_rng(1).bytes(5000), {}, "binary"),
        (mat() + matlab_object(), {}, "MATLAB objects, such as tables.*plain arrays"),
        ("day,g\n2024-05-01,(0.5)\n2024-05-02,1\n2024-05-03,1\n", {}, r"line 2: '\(0.5\)'"),
        (zipped(a=CSV), {}, "zip archive of other files"),
        (json.dumps({"a": {"t": [1, 2], "g": GAINS}}), {}, r"`variable` to one of: 'a.t' \(2\)"),
        ("mag,phase\n1,2\n1,3\n", {"column": [1, 2]}, "not a real and an imaginary part"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), {}, "cannot be read as a workbook"),
    ],
    ids=range(28),
)
def test_an_unclear_or_damaged_file_is_refused_with_the_cause(saved, content, keys, cause):
    path = saved(content)
    with pytest.raises(InputError, match=cause) as error:
        read_gains(path, **keys)
    assert str(error.value).startswith(str(path))


@pytest.mark.parametrize("save", [npy, lambda array: npz(g=array)])
def test_nothing_is_unpickled(saved, monkeypatch, save):
    path = saved(save(np.array(GAINS, dtype=object)))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(InputError, match=r"Python objects|no variable is an array of numbers"):
        read_gains(path)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"1\n" * 50_000),
        npz(g=np.ones(50_000)),
        mat(s={"g": np.ones(50_000)}),
        xlsx(a=[["x" * 30_000, 1]]),
    ],
    ids=["gzip", "npz", "mat", "xlsx"],
)
def test_the_limit_holds_after_unpacking(saved, monkeypatch, content):
    for module, read in (series, read_gains), (efficiency, read_efficiency):
        monkeypatch.setattr(module, "MAX_BYTES", 30_000)
        with pytest.raises(InputError, match="unpacked, it is over the limit of 30,000 bytes"):
            read(saved(content))


def test_a_workbook_that_understates_its_rows_is_read_whole(saved):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(xlsx(a=ROWS))) as old, zipfile.ZipFile(file, "w") as new:
        assert b'"A1:B5"' in old.read("xl/worksheets/sheet2.xml")
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"A1:B5"', b'"A1:B2"'))
    assert read_gains(saved(file.getvalue()), column="g").values.tolist() == GAINS


def test_a_workbooks_dates_are_times(saved):
    start = datetime.datetime(2024, 5, 1, 23, 59)
    rows = [[start + datetime.timedelta(minutes=at), 1.125] for at in (0, 1, 3)]
    read = read_gains(saved(xlsx(a=rows)), time_column=1, block_s=60, missing="outage")
    assert read.values.tolist() == [1.125, 1.125, 0, 1.125]


@pytest.mark.parametrize("shown_as", ["[h]:mm:ss", "h:mm:ss", "yyyy-mm-dd hh:mm"])
def test_a_workbooks_times_pass_midnight(saved, shown_as):
    day = 45_000 if "y" in shown_as else 0
    rows = [[gain, day + hour / 24] for gain, hour in zip(GAINS, (22, 23, 24, 25), strict=True)]
    read = read_gains(saved(xlsx(shown_as, a=rows)), time_column=2, block_s=3600)
    assert (read.values.tolist(), read.warnings) == (GAINS, ())


def test_an_error_in_a_workbooks_last_row_is_a_gap(saved):
    path = saved(xlsx(a=[["g"], [2], [1], ["#N/A"]]))
    assert read_gains(path, missing="outage").values.tolist() == [2, 1, 0]


def test_a_stray_cell_in_a_workbooks_far_corner_is_refused(saved):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(InputError, match="limit"):
        read_gains(saved(written(book.save)))


CURVE = [[-10, 20], [0, 57]]
NAMES = ["pin_dbm", "eff_pct"]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (xlsx(a=[NAMES, *CURVE]), {}),
        (xlsx("0%", a=[["Pin (dBm)", "Efficiency"], [-10, 0.2], [0, 0.57]]), {}),
        (xlsx('0"%"', a=[NAMES, *CURVE]), {}),
        (mat(pin_dbm=[-10, 0], eff_pct=[20, 57]), {}),
        (npy(CURVE), {"input_column": 1, "input_unit": "dBm", "efficiency_unit": "percent"}),
        ("\n".join(json.dumps(dict(zip(NAMES, row, strict=True))) for row in CURVE), {}),
        (
            gzip.compress(b"pin_dbm,eff_pct\n-10,20\n-5,-99\n0,57\n"),
            {"no_reading": -99, "missing": "skip"},
        ),
    ],
    ids=range(7),
)
def test_every_format_gives_the_same_curve(saved, content, keys):
    table = read_efficiency(saved(content), **keys).harvester
    assert (*table.inputs_w, *table.efficiencies) == pytest.approx((1e-4, 1e-3, 0.2, 0.57))


def replaying(file, blocks=4, **keys):
    fading = {"model": "replay", "file": file} | keys
    return scenario({"links.source.relay.fading": fading}, blocks=blocks)


def test_a_scenario_takes_a_coefficient_in_two_columns(saved):
    path = saved("re,im\n" + "0.6,-0.8\n" * 4)
    assert run(replaying(path, column=["re", "im"]))[0] == run(replaying([1.0] * 4))[0]
    with pytest.raises(InputError, match="a real and an imaginary one"):
        replaying(path, column=["re"])


@pytest.mark.parametrize("given", [np.array, list, pd.Series])
def test_an_array_from_python_runs_as_its_file_does(saved, given):
    gains = np.random.default_rng(1).standard_exponential(12_000)  # more than a sweep may hold
    from_array, from_file = (replaying(each, 12_000) for each in (given(gains), saved(npy(gains))))
    assert run(from_array)[0] == run(from_file)[0]
    assert "array of 12000" in json.dumps(from_array.to_dict())


def test_arrays_can_be_swept_saved_and_changed_afterwards(tmp_path):
    weak, strong = np.full(4, 0.5), np.full(4, 2.0)
    made = replaying(weak).override({"sweep": {"links.source.relay.fading.file": [weak, strong]}})
    weak[:] = 2.0
    results = run(made.override({"seed": 2}), out=tmp_path / "out")
    assert results[0].relays["relay"].harvested_j < results[1].relays["relay"].harvested_j
    assert results[0].parameters != results[1].parameters


def test_a_data_frame_keeps_its_names_and_a_mask_makes_gaps():
    frame = pd.DataFrame({"node": list("abab"), "g": GAINS})
    assert read_gains(GivenArray(frame), where={"node": "b"}).values.tolist() == GAINS[1::2]
    masked = GivenArray(np.ma.masked_equal([2, 9, 1], 9))
    assert read_gains(masked, missing="outage").values.tolist() == [2, 0, 1]
