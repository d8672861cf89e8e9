import gzip
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from whrelay_sim.errors import InputError
from whrelay_sim.measured.text import read_text

TEXT = "Pin (µW) – café\n1.5\n"
WIDE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", WIDE)
def test_unicode_is_read_with_or_without_a_mark(saved, encoding, mark):
    assert read_text(saved(mark + TEXT, encoding), 1000) == TEXT


def test_a_windows_code_page_is_read_alone_or_mixed_with_utf_8(saved):
    assert read_text(saved(TEXT, "cp1252"), 1000) == TEXT
    assert read_text(saved(TEXT.encode() + TEXT.encode("cp1252")), 1000) == 2 * TEXT


def test_every_line_end_becomes_one_newline(saved):
    assert read_text(saved("a\r\nb\rc\nd\r\r\ne\x1a"), 1000) == "a\nb\nc\nd\ne"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"x" * 101, "101 bytes are over the limit of 100"),
        (gzip.compress(b"1\n", mtime=0), "gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls"),
        (bytes(range(1, 100)), "binary"),
        (b"1\n2\n3\0\n", "line 3: binary"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_what_is_not_text_is_refused_by_name(saved, content, cause):
    path = saved(content)
    with pytest.raises(InputError, match=cause) as error:
        read_text(path, 100)
    assert str(path) in str(error.value)


def test_a_workbook_is_called_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "gains.csv", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match=r"\.xlsx.*CSV"):
        read_text(tmp_path / "gains.csv", 1000)


def test_what_is_not_a_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent", 100)
    with pytest.raises(InputError, match="a folder"):
        read_text(tmp_path, 100)
    with pytest.raises(InputError, match="not a valid name"):
        read_text(tmp_path / "a\0b", 100)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        read_text(tmp_path / "pipe", 100)


def test_an_unreadable_file_is_bad_input(saved, monkeypatch):
    def denied(path):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "read_bytes", denied)
    with pytest.raises(InputError, match="cannot be read: Permission denied"):
        read_text(saved("1\n"), 100)


def test_reading_text_imports_nothing_heavy():
    code = "import sys, whrelay_sim.measured.text; print({'numpy', 'pyarrow'} & set(sys.modules))"
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=Path(__file__).parents[2]
    )
    assert run.stdout.strip() == "set()"
