"""A file gives the same numbers however it was saved, or an error that says why not."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from whrelay_sim.errors import InputError
from whrelay_sim.measured import sheet, table_format
from whrelay_sim.measured.efficiency import read_efficiency
from whrelay_sim.measured.gains import read_gains

GAINS = [0.5, 1.25, 0.75, 1.5]
BODY = "0,0.5\n1,1.25\n2,0.75\n3,1.5\n"
CLEAN = "time,gain\n" + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

NAMED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": "  time   gain\n  0      0.5\n  1     1.25 \n  2 0.75\n 3  1.5",
    "padded": CLEAN.replace(",", " ,  "),
    "a space after each comma": CLEAN.replace(",", ", "),
    "the same, with several whole numbers": "run, time, gain\n"
    + "".join(f"915, {at}, {gain}\n" for at, gain in enumerate(GAINS)),
    "padded with tabs": CLEAN.replace(",", ",\t"),
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": 'time,gain\n0,"0,5"\n1,"1,25"\n2,"0,75"\n3,"1,5"\n',
    "all quoted": '"time","gain"\n"0","0.5"\n"1","1.25"\n"2","0.75"\n"3","1.5"\n',
    "quoted notes": 'note,gain\n"a, b",0.5\n"say ""x""",1.25\n5" mast,0.75\n"#4",1.5\n',
    "wrapped name": '"time\n(s)","gain\n(linear)"\n' + BODY,
    "case and padding": "Time, GAIN\u00a0\n" + BODY,
    "comments": '# "Lab, day 2\n% 5\ntime,gain\n0,0.5\n# 7,7\n1,1.25\n// x\n2,0.75\n3,1.5\n',
    "names in a comment": "# Rate (Hz): 20\n# Columns: time,gain\n# -----\n" + BODY,
    "titles": "Survey 2024\n2024\nRoom 5, east, window\n\n" + CLEAN,
    "title from a spreadsheet": "Survey,\n,\n" + CLEAN,
    "row of units": "time,gain\ns,[-]\n" + BODY,
    "ruled": "time gain\n---- ----\n" + BODY.replace(",", " "),
    "units between spaces": "time (s) gain (linear)\n" + BODY.replace(",", " "),
    "Excel's hint": "sep=;\n" + GERMAN,
    "empty rows and columns": CLEAN.replace("\n", ",,\n") + ",,,\n,,,\n",
    "empty cells beyond the names": "time,gain\n0,0.5,\n1,1.25\n2,0.75,,\n3,1.5\n",
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n \n"),
    "code fence": "```csv\n" + CLEAN + "```\n",
    "exponents and signs": "time,gain\n0,5E-1\n1,+1.25\n2,.75\n3,15.e−1\n",
    "one column": "gain\n0.5\n1.25\n0.75\n1.5\n",
    "one column of decimal commas": "gain\n0,5\n1,25\n0,75\n1,5\n",
    "one column under a title": "Run 3\ngain\n0,5\n1,25\n0,75\n1,5\n",
    "dates with spaces": "time,gain\n" + "".join(f"May 5 2024 1:0{g:.0f},{g}\n" for g in GAINS),
}
UNNAMED = {
    "bare": ("0.5\n1.25\n0.75\n1.5", None),
    "two columns": (BODY, 2),
    "titled": ("Survey 2024\n" + BODY, "2"),
    "quoted dates": ("".join(f'"05/15/2024 01:00 am","{g}"\r\n' for g in GAINS), None),
    "addresses": ("".join(f"17.25,b827eb45,{g},4.1\n" for g in GAINS), 3),
    "a status that changes": ("INIT,0.5\nINIT,1.25\nOK,0.75\nOK,1.5\n", None),
    "decimal commas and spaces": ("0,1 0,5\n0,2 1,25\n0,3 0,75\n0,4 1,5\n", 2),
    "a name with spaces": ("fading gain\n0.5\n1.25\n0.75\n1.5\n", None),
}


@pytest.mark.parametrize("form", NAMED)
def test_a_named_column_reads_the_same_in_every_form(saved, form):
    read = read_gains(saved(NAMED[form]), column="gain")
    assert (read.values.tolist(), read.warnings) == (GAINS, ())


@pytest.mark.parametrize("form", UNNAMED)
def test_a_column_without_a_name_loses_no_row(saved, form):
    text, column = UNNAMED[form]
    read = read_gains(saved(text), column=column)
    assert (read.values.tolist(), read.warnings) == (GAINS, ())


@pytest.mark.parametrize(
    ("text", "options", "gains"),
    [
        ("0,5\n1,25\n", {"decimal": ","}, [0.5, 1.25]),
        ("0,5\n1,25\n", {"delimiter": ",", "column": 1}, [0, 1]),
        ("0,5\n1,25\n", {"column": 2}, [5, 25]),
        ("0,5\n1,05\n", {}, [0.5, 1.05]),
        ("0,5\n2\n1,5\n", {}, [0.5, 2, 1.5]),
        ("t,g\n0,5\n1,25\n", {"column": "g"}, [5, 25]),
        ("t;g\n0;1,250\n1;2,500\n", {"column": "g", "decimal": ","}, [1.25, 2.5]),
        ("t;g\n0,5;1,250\n1,5;2,500\n", {"column": "g"}, [1.25, 2.5]),
        ("t:g\n0:1\n1:2\n", {"column": "g", "delimiter": ":"}, [1, 2]),
        ("t\t\tg\n0\t1\n1\t\t\t2\n", {"column": "g", "delimiter": "space"}, [1, 2]),
        ("g\n−10 dB\n0dB\n10 db\n", {"unit": "dB"}, [0.1, 1, 10]),
        ("Band,915\nlink,g\na,1\nb,2\n", {"column": "g"}, [1, 2]),
        ("g,G\n1,2\n1,3\n", {"column": "G"}, [2, 3]),
        ("node,3,2\na,1,5\nb,2,6\n", {"column": "3", "where": {"node": "a"}}, [1]),
    ],
)
def test_the_keys_or_the_file_settle_what_could_be_read_two_ways(saved, text, options, gains):
    assert read_gains(saved(text), **options).values.tolist() == pytest.approx(gains)


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("0,5\n1,25\n", None, r"line 1: '0,5' could be one number or two.*decimal.*delimiter"),
        ("Gain, dB\n0,5\n1,25\n", 1, "line 2: '0,5' could be one number or two"),
        ("t;g\n0;1,250\n1;980\n", "g", "line 2: '1,250' .* thousands"),
        ("t;g\n0,5;1.250\n1,5;980\n", "g", "line 2: '1.250' .* thousands"),
        ("t;g\n0;1.5\n1;2,5\n", "g", "line 2: '1.5' and line 3: '2,5'.* both"),
        ("t,g\n0,1.5\n1,2,5\n2,1.5\n3,1.5\n", "g", "line 3: 3 cells in a table of 2"),
        ("t,g\n0,1.5\n1\n2,1.5\n3,1.5\n", "g", "line 3: 1 cell in a table of 2"),
        ("t g x\n0 1.5 7\n1 7\n2 1.5 7\n3 1.5 7\n", "g", "line 3: 2 cells in a table of 3"),
        ("t,g\n0,1.5\n,\n2,1.5\n", "g", "line 3: column 'g' is empty"),
        ('g,n\n1.5,a\n1.5,a\n2.5,"b\n3.5,c\n', "g", "line 4: a quote is never closed"),
        ('g,n\n1,"a\nb"\n2,c\nx,d\n3,e\n4,e\n', "g", "line 5: 'x'"),
        ("time g\n5/1 12:00 1.5\n5/1 12:01 2.5\n", "g", "line 1 has 2 cells, but the rows have 3"),
        ("g,g\n1.5,2\n", "g", "columns 1, 2 are all named 'g'"),
        ("time,rssi_08\n1.5,2\n", "rssi8", "Did you mean 'rssi_08'"),
        (CLEAN, 0, "numbered 1 to 2"),
        (CLEAN, 3, "numbered 1 to 2"),
        (CLEAN, None, "several columns hold numbers: 'time', 'gain'.*`column`"),
        ("time,gain\n0,\n1,\n", None, "several columns"),
        ("time,gain\n0,\n1,\n", "gain", "No row has a number"),
        ("time,gain\n", None, "no row of numbers"),
        ("# nothing yet\n", None, "holds no data"),
        ("", None, "is empty"),
        ("1.5," * 2001, 1, "line 1: more columns than the limit of 2,000"),
        ("1.5 " * 100_000, 1, "line 1: more columns than the limit of 2,000"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_an_unclear_file_is_refused_with_the_cause(saved, text, column, cause):
    path = saved(text)
    with pytest.raises(InputError, match=cause) as error:
        read_gains(path, column=column)
    assert str(error.value).startswith(str(path))


@pytest.mark.parametrize("cell", ["NaN", "-inf", "1e999", "n/a", "#N/A", "#DIV/0!", '""', "ca 0.5"])
@pytest.mark.parametrize("row", [0, 1, 4])
@pytest.mark.parametrize(("names", "rest"), [("gain", ""), ("gain,link", ",a")])
def test_a_gap_never_passes_for_a_name_or_a_comment(saved, cell, row, names, rest):
    cells = [*GAINS[:row], cell, *GAINS[row:]]
    path = saved(names + "\n" + "".join(f"{each}{rest}\n" for each in cells))
    with pytest.raises(InputError, match=f"line {row + 2}:.*`missing`"):
        read_gains(path)
    assert read_gains(path, missing="outage").values.tolist() == [*GAINS[:row], 0, *GAINS[row:]]


@pytest.mark.parametrize("first", ["0,", "0,oops", ",NaN", "0"])
def test_a_gap_in_the_first_row_of_a_file_without_names_is_a_gap(saved, first):
    read = read_gains(saved(f"{first}\n{BODY}"), column=2, missing="outage")
    assert read.values.tolist() == [0, *GAINS]


@pytest.mark.parametrize(
    ("text", "column", "warning"),
    [
        ("gain\n1\n\n1\n", None, "line 3: blank lines"),
        ("gain\noops\n1\n1\n", None, "line 2: taken for the columns' names"),
        ("about 0.5\n1\n1\n", None, "line 1: taken for the columns' names"),
        ("oops,1.5\n0.5,1\n0.5,1\n", 2, "line 1: taken for the columns' names"),
        ("a,1.5\nlink,g\na,1\nb,1\n", "g", "line 1: taken for a title"),
        (",0\n0,1.5\n1,1.5\n", 2, "line 1: read as data"),
        ("t,g,x\n0,1,7\n1,1\n2,1,7\n3,1,7\n", "g", "line 3: fewer than 3 cells"),
        ('g,note\n1,a\n1,"\n1,"\n1,b\n', "g", "line 3: a quoted cell runs on to line 4"),
    ],
)
def test_a_doubtful_reading_comes_with_a_warning(saved, text, column, warning):
    (given_warning,) = read_gains(saved(text), column=column).warnings
    assert warning in given_warning


def test_rows_far_below_the_first_lines_are_checked_too(saved):
    start = "t;g\n" + "0;1\n" * (2 * table_format.HEAD_LINES)
    assert read_gains(saved(start + "0;2,5\n"), column="g").values[-1] == 2.5
    with pytest.raises(InputError, match=f"line {2 * table_format.HEAD_LINES + 2}: 'g'"):
        read_gains(saved(start + "t;g\n"), column="g")


def test_too_many_lines_are_refused(saved, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_LINES", 4)
    with pytest.raises(InputError, match="more lines than the limit of 4"):
        read_gains(saved(CLEAN), column="gain")


@settings(max_examples=150)
@given(
    gains=st.lists(st.floats(0.0, 1e6), min_size=1, max_size=8),
    notes=st.lists(st.text('ab ,;"#5', max_size=5), min_size=8, max_size=8),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_a_csv_writer_wrote_is_read_to_the_last_bit(
    tmp_path_factory, gains, notes, delimiter, decimal, quoting, encoding
):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
    writer.writerow(["time", "gain", "note"])
    for row, (gain, note) in enumerate(zip(gains, notes, strict=False)):
        writer.writerow([row, repr(gain).replace(".", decimal), note])
    path = tmp_path_factory.mktemp("written") / "log.csv"
    path.write_bytes(file.getvalue().encode(encoding))
    assert read_gains(path, column="gain", decimal=decimal).values.tolist() == gains


@pytest.mark.parametrize("last", ["c,9", '5" mast,9'])
def test_regular_and_stray_quotes_give_the_same_cells(saved, last):
    path = saved(f'link,g\n"a, ""x"" b",1.5\n"",7\n "a, ""x"" b" ,"0.5"\n{last}\n')
    assert read_gains(path, where={"link": 'a, "x" b'}).values.tolist() == [1.5, 0.5]


PARTS = ["1", "0.5", "-3", "2,5", "g", "dBm", "%", "#", "NaN", '"', ",", ";", "\t", " ", "\n", "\n"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PARTS), max_size=30), st.sampled_from([None, 1, 2, "g"]))
def test_any_text_gives_usable_numbers_or_an_input_error(tmp_path_factory, parts, column):
    path = tmp_path_factory.mktemp("any") / "log.csv"
    path.write_text("".join(parts))
    units = {"input_unit": "dBm", "efficiency_unit": "percent", "missing": "skip"}
    for read in (
        lambda: read_gains(path, column=column, unit="dB", missing="hold").values,
        lambda: read_efficiency(path, input_column=column, **units).harvester.efficiencies,
    ):
        try:
            numbers = read()
        except InputError:
            continue
        assert len(numbers) > 0
        assert all(0.0 <= number <= 1e30 for number in numbers)
