"""From a file's bytes to lines of text, whatever its compression, encoding and line ends."""

import codecs
import contextlib
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances.formats import COMPRESSIONS
from flowfront.storage.location import Location

MAX_LINE_CHARACTERS = 100_000_000
_BLOCK = 1 << 21
_HEAD_LINES = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What spreadsheets write, likeliest first. Offered every codec, a detector finds odd ones.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "mac_roman")
_JSON_STRING = re.compile(r'"(?:[^"\\\n\ufffd]|\\["\\/bfnrtu])*+"')


@dataclass(frozen=True)
class TextFile:
    """A file of text, perhaps compressed, whose encoding is known."""

    location: Location
    encoding: str

    @classmethod
    def detect(cls, location: Location) -> "TextFile":
        return cls(location, _encoding(location))

    @property
    def notes(self) -> list[str]:
        if self.encoding.startswith("utf"):
            return []
        return [f"not UTF-8, so read as {self.encoding}; if names look wrong, save it as UTF-8"]

    def blocks(self) -> Iterator[list[str]]:
        """Lines without their ends, a few megabytes at a time."""
        for text in self.texts():
            yield text.split("\n")[:-1]

    def texts(self) -> Iterator[str]:
        """Runs of whole lines, each line ending in a line feed."""
        with _open(self.location) as raw, io.TextIOWrapper(raw, self.encoding) as stream:
            while text := stream.read(_BLOCK):
                rest = stream.readline(MAX_LINE_CHARACTERS)
                if len(rest) == MAX_LINE_CHARACTERS:
                    raise InputError(
                        f"{self.location} has a line of more than {MAX_LINE_CHARACTERS:,} "
                        "characters, which is the limit; use Parquet"
                    )
                # Files joined with cat have a byte-order mark at each seam. DOS ends with ^Z.
                text = (text + rest).replace("\ufeff", "").removesuffix("\x1a")
                del rest
                if "\0" in text:
                    raise InputError(f"{self.location} is not Parquet, a workbook or text")
                yield text if text.endswith("\n") else text + "\n"

    def head(self) -> list[str]:
        with contextlib.closing(self.texts()) as texts:  # type: ignore[type-var]
            return head_lines(next(texts, ""))


def head_lines(text: str) -> list[str]:
    return text.split("\n", _HEAD_LINES)[:-1]


def count_lines(data: bytes) -> int:
    """Several times as fast as `bytes.count`, and lets other threads run."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _open(location: Location) -> pa.NativeFile:
    compression = COMPRESSIONS.get(location.name.lower().rpartition(".")[2])
    return location.fs.open_input_stream(location.path, compression, _BLOCK)


def _encoding(location: Location) -> str:
    with _open(location) as stream:
        block = stream.read(_BLOCK)
        for mark, encoding in _MARKS:
            if block.startswith(mark):
                return encoding
        start = block[:1000]
        if b"\0" in start:
            even, odd = start[::2].count(0), start[1::2].count(0)
            if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
                return "utf-16-be" if even > odd else "utf-16-le"
            raise InputError(f"{location} is not Parquet, a workbook or text")
        decoder = codecs.getincrementaldecoder("utf-8")()
        line, right = 1, 0
        while True:
            try:
                if not (block and block.isascii()) or decoder.getstate()[0]:
                    right += len(block) - len(decoder.decode(block, final=not block))
            except UnicodeDecodeError as error:
                block = error.object + stream.read(_BLOCK)
                text = block.decode(errors="replace")
                wrong = text.count("\ufffd")
                right += len(text) - len(text.encode("ascii", "ignore")) - wrong
                # Text in a code page is seldom valid UTF-8 by chance.
                if right >= 2 * wrong or start.startswith(codecs.BOM_UTF8):
                    line += block.count(b"\n", 0, error.start)
                    cause = "is not UTF-8, though the rest is; save the file as UTF-8"
                    raise InputError(f"{location}: line {line} {cause}") from None
                return _code_page(block)
            if not block:
                return "utf-8"
            line += count_lines(block)
            block = stream.read(_BLOCK)


def _has_sound_strings(text: str) -> bool:
    """Whether all the quotes and backslashes in some lines of JSON belong to strings."""
    return not re.search(r'["\\\ufffd]', _JSON_STRING.sub("", text))


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:2000])
    pages = list(_CODE_PAGES)
    if data.lstrip().startswith((b"{", b"[")):
        # The second byte of a Japanese or Chinese character can be that of a backslash.
        sound = [page for page in pages if _has_sound_strings(sample.decode(page, "replace"))]
        if sound and pages[0] not in sound:
            pages = sound
    matches = from_bytes(sample, cp_isolation=pages, preemptive_behaviour=False)
    best = matches.best()
    if best is None:
        # Latin-1 decodes any bytes, and digits are the same in all.
        return "latin-1" if len(pages) == len(_CODE_PAGES) else pages[0]
    close = [
        name
        for match in matches
        if match.chaos <= best.chaos + 0.02 and match.coherence >= best.coherence - 0.2
        for name in match.could_be_from_charset
    ]
    return min(close, key=_CODE_PAGES.index)
