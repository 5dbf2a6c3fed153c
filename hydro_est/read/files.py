"""An input file's content: unpacked, told apart by its first bytes, and decoded."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Literal

from hydro_est.config.as_of import Cutoff
from hydro_est.config.observations import Observations, TableSource
from hydro_est.errors import InputError, listing
from hydro_est.read.limits import check_size

Container = Literal["text", "parquet", "workbook", "netcdf"]

_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zX": lzma.open}
_CONTAINERS: dict[Container, tuple[bytes, ...]] = {
    "parquet": (b"PAR1",),
    "workbook": (b"PK\x03\x04",),
    "netcdf": (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"),
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_WESTERN = re.compile("[À-ÿŠšŽžŒœ°ºªµ²³±·©®§½¼€‰…–—‘’“”«»´\xa0]{1,2}")  # noqa: RUF001
_CHUNK = 1 << 24


class EmptyFileError(InputError):
    """It has nothing but white space."""


@dataclass
class InputFile:
    path: str
    source: TableSource
    notes: list[str] = field(default_factory=list)
    """Sentences about this file, for the report."""
    layout: str = ""
    """The header and separator that were chosen, as a sentence to end a refusal with."""
    dates_of_pattern: dict[str, Any] = field(default_factory=dict)
    """Shared by the files of one pattern, so that their dates are gathered only once."""
    cutoff: Cutoff | None = None
    cut_from: list[datetime] = field(default_factory=list)
    """The first time of each part that was left out for coming after the cutoff."""

    def key(self, name: str) -> str:
        """A key of this file's block in the study file, for a message."""
        return f"{'observations' if isinstance(self.source, Observations) else 'sites'}.{name}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}{self.layout}")

    @cached_property
    def content(self) -> bytes:
        try:
            check_size(self.path, Path(self.path).stat().st_size)
            content = self._unpacked(Path(self.path).read_bytes())
        except FileNotFoundError:
            raise self.error(f"there is no such file. Paths start from {Path.cwd()}.") from None
        except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError) as error:
            raise self.error(f"cannot be read ({error}). Copy or download it again.") from None
        except InputError:
            raise
        except (zipfile.BadZipFile, ValueError):
            raise self.error("is cut short or damaged. Copy or download it again.") from None
        if content.startswith(_OLD_EXCEL):
            raise self.error("is an old or encrypted Excel file. Save it as .xlsx or CSV.")
        if not content or content.isspace():
            raise EmptyFileError(f"{self.path}: is empty. Export or download it again.")
        return content

    @cached_property
    def container(self) -> Container:
        found = (name for name, starts in _CONTAINERS.items() if self.content.startswith(starts))
        return next(found, "text")

    @cached_property
    def utf8(self) -> bytes:
        """The text as UTF-8, with no byte-order mark and with Unix line ends."""
        text = self._recoded().replace(codecs.BOM_UTF8, b"").replace(b"\0", b"")
        for line_end in (b"\r\r\n", b"\r\n", b"\r") if b"\r" in text else ():
            text = text.replace(line_end, b"\n")
        return text.removesuffix(b"\x1a")

    def json(self) -> Any:
        try:
            return json.loads(self.utf8)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{self.path}, line {error.lineno}: is not valid JSON ({error.msg}). "
                "Download it again."
            ) from None

    def _unpacked(self, content: bytes) -> bytes:
        for start, unpack in _UNPACKERS.items():
            if content.startswith(start):
                return self._within_limit(unpack(io.BytesIO(content)))
        if not content.startswith(_CONTAINERS["workbook"]):
            return content
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(self.path, sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                return content
            return self._within_limit(archive.open(self._data_member(archive.namelist())))

    def _data_member(self, names: list[str]) -> str:
        files = [name for name in names if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
        files = [name for name in files if name.startswith("produkt_")] or files  # as the DWD packs
        if len(files) != 1:
            raise self.error(
                f"holds {len(files)} files ({listing(files)}). Unpack it and name the one to "
                "read; save a spreadsheet as .xlsx or CSV."
            )
        return files[0]

    def _within_limit(self, stream: IO[bytes]) -> bytes:
        unpacked = io.BytesIO()
        with stream:
            while chunk := stream.read(_CHUNK):
                check_size(self.path, unpacked.tell() + len(chunk))
                unpacked.write(chunk)
        return unpacked.getvalue()

    def _recoded(self) -> bytes:
        encoding = _marked_encoding(self.content) or self._declared_encoding()
        try:
            if encoding:
                return self.content.decode(encoding).encode()
        except UnicodeError as error:
            raise self.error(f"is not {encoding} ({error}). Set {self.key('encoding')}.") from None
        if _is_utf8(self.content):
            return self.content
        self.notes.append(
            "Not UTF-8, so read as Western European; if names look wrong, set "
            f"{self.key('encoding')}."
        )
        try:
            return western_as_utf8(self.content)
        except UnicodeDecodeError as error:
            line = self.content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{self.path}, line {line}: the text is not UTF-8. Save it as UTF-8, or set "
                f"{self.key('encoding')}, such as cp1250, cp1251, gbk, cp932 or cp949."
            ) from None

    def _declared_encoding(self) -> str | None:
        """None for a file that was saved again as UTF-8, beside others that need the key."""
        declared = self.source.encoding
        if not declared or self.content.isascii() or not _is_utf8(self.content):
            return declared
        # Text with a byte to a letter is next to never valid UTF-8; a short Chinese name can be.
        by_bytes = len(bytes(range(256)).decode(declared, "replace")) == 256
        return None if by_bytes or self.content.startswith(codecs.BOM_UTF8) else declared


def western_as_utf8(content: bytes) -> bytes:
    """Western European text, of which any part may be UTF-8 already."""

    def recoded(run: re.Match[bytes]) -> bytes:
        if _is_utf8(run[0]):
            return run[0]
        # Western text has its accents singly or in pairs; other scripts come in longer runs.
        letters = run[0].decode("cp1252", errors="replace")
        if not _WESTERN.fullmatch(letters):
            raise UnicodeDecodeError("cp1252", content, run.start(), run.end(), "not Western")
        return letters.encode()

    return _HIGH_BYTES.sub(recoded, content)


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if content[first:40:2].count(0) > 15:
            return encoding
    return None
