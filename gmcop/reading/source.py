"""Opening a file: its compression, its format and its size, judged by content and not by name."""

import bz2
import errno
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from gmcop import limits
from gmcop.data.columns import listed
from gmcop.exceptions import DataError

CHUNK_BYTES = 2**20
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_FORMATS = {
    rb"PAR1[\x00-\x1f]": "parquet",
    rb"\xd0\xcf\x11\xe0": "excel",
    rb"PK\x03\x04": "excel",
    rb"\x89HDF|CDF[\x01\x02\x05]": "netcdf",
    rb"[A-Z]{2}[A-Z0-9]{9}[0-9]{6}[A-Z0-9]{4}(?:[ 0-9-]{5}.{3}){30}": "dly",
    rb"RD[XAB][23]\r?\n": "r",
    rb"[XB]\n(\x00\x00\x00[\x02\x03]|[\x02\x03]\x00)|A\r?\n[23]\r?\n\d{6}\r?\n": "r",
}
_UNSUPPORTED = {
    rb"%PDF-": "a PDF document",
    rb"ARROW1": "a Feather file",
    rb"SQLite format": "an SQLite database",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": "an HTML or XML document",
    rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*["}]|\[[-+.,\deE\s]*\]?\s*\Z)': "a JSON document",
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile)


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once, unpacked on the way if need be."""

    content: Path | bytes
    unpack: Callable[[IO[bytes]], Any] | None = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the unpacked bytes."""
        content = self.content
        with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as raw:
            if self.unpack is None:
                yield raw
                return
            try:
                with self.unpack(raw) as unpacked:
                    yield unpacked
            except (*_DAMAGE, OSError) as error:
                raise DataError(
                    f"the compressed file is damaged or cut short ({error}); get a new copy"
                ) from error

    def head(self, size: int = 4096) -> bytes:
        """Return the first bytes."""
        with self.open() as file:
            return file.read(size)

    def chunks(self) -> Iterator[bytes]:
        """Yield the bytes piece by piece, and stop with an error at the size limit."""
        size = 0
        with self.open() as file:
            while chunk := file.read(CHUNK_BYTES):
                size += len(chunk)
                limits.check_file_size(size, what="the unpacked file")
                yield chunk

    def unpacked(self) -> "Source":
        """Return the same bytes with random access; a first pass measures them and keeps none."""
        if self.unpack is None:
            return self
        size = sum(map(len, self.chunks()))
        return Source(self.head(size))


def open_source(path: Any) -> tuple[Source, str]:
    """Return the content of a path or an open file, and 'text' or the name of its format."""
    source = Source(_content(path))
    head = source.head()
    for magic, unpack in _UNPACKERS.items():
        if re.match(magic, head):
            source = Source(source.content, unpack)
    if head.startswith(b"PK\x03\x04"):
        source = _zip_member(source)
    head = source.head()
    if not head:
        raise DataError("the file is empty")
    if re.match(rb'\s*\{\s*"format":\s*"gmcop-fit"', head):
        raise DataError("the file is a saved fit, not a table; open it with gmcop.read_json")
    for magic, description in _UNSUPPORTED.items():
        if re.match(magic, head):
            raise DataError(f"the file is {description}; save the table as CSV, Excel or Parquet")
    return source, next((kind for magic, kind in _FORMATS.items() if re.match(magic, head)), "text")


@contextmanager
def open_zip(source: Source) -> Iterator[zipfile.ZipFile]:
    """Open an archive. The size limit is for whoever unpacks a member to apply."""
    try:
        with source.open() as file, zipfile.ZipFile(file) as archive:
            yield archive
    except (*_DAMAGE, NotImplementedError) as error:
        raise DataError(f"the file is damaged or cut short ({error}); get a new copy") from error


def _content(path: Any) -> Path | bytes:
    if hasattr(path, "read"):
        return _drain(path)
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name or an open file, not {type(path).__name__}")
    if re.match(r"(https?|ftp|s3)://", str(path)):
        raise DataError("gmcop reads local files only; download the file first")
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(errno.EISDIR, "this is a folder; give a file name", str(path))
    if file.is_file():
        limits.check_file_size(file.stat().st_size)
        return file
    with file.open("rb") as pipe:
        return _drain(pipe)


def _drain(file: IO[Any]) -> bytes:
    """Keep a stream in memory, as it can be read only once."""
    kept = io.BytesIO()
    while chunk := file.read(CHUNK_BYTES):
        kept.write(chunk.encode() if isinstance(chunk, str) else chunk)
        limits.check_file_size(kept.tell())
    return kept.getvalue()


def _zip_member(source: Source) -> Source:
    """Return a workbook as it is, and otherwise the one file in the archive."""
    with open_zip(source) as archive:
        names = archive.namelist()
        size = sum(member.file_size for member in archive.infolist())
        locked = any(member.flag_bits & 1 for member in archive.infolist())
    if locked:
        raise DataError("the archive is protected by a password; unpack it first")
    if "xl/workbook.bin" in names or "content.xml" in names:
        raise DataError("the file is an .xlsb or OpenDocument file; save it as .xlsx or CSV")
    if "[Content_Types].xml" in names:
        return source
    limits.check_file_size(size, what="the unpacked file")
    files = [name for name in names if not name.endswith("/") and not name.startswith("__MACOSX")]
    # DWD packs each record with files that describe its station.
    files = [name for name in files if Path(name).name.startswith("produkt_")] or files
    if len(files) != 1:
        raise DataError(
            f"the archive holds {len(files)} files ({listed(files)}); unpack it and give one"
        )
    return Source(source.content, lambda raw: zipfile.ZipFile(raw).open(files[0]))
