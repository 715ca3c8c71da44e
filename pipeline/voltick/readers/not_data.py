"""Recognises the files that lie beside data in a folder or archive."""

import re

from voltick.readers.context import SourceStream
from voltick.readers.problems import NotData

_NAMES = re.compile(
    r"(readme|licen[cs]e|copying|notice|changelog|checksums?|(md5|sha\d+)sums?)([-_. ].*)?"
    r"|.*[-_ ]readme([-_. ].*)?|thumbs\.db|desktop\.ini|\.ds_store|\.git\w*|\._.*|~\$.*|\.~lock.*"
    r"|.*\.(md|rst|pdf|docx?|pptx?|rtf|html?|png|jpe?g|gif|svg|md5|sha\d*|checksum|crc|sig|log"
    r"|json|toml|ya?ml|xml|ini|ipynb|py|sas|sql|tex|part|crdownload|tmp)|_success",
    re.IGNORECASE,
)
_PICTURES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"GIF8")
_CHECKSUM = re.compile(rb"[0-9a-fA-F]{32,128}( [ *]\S|\s*$)")
_FOREIGN = {
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"PK\x03\x04": "an archive or workbook inside an archive",
    b"\xd0\xcf\x11\xe0": "an encrypted workbook, or an old one that is packed or not named .xls",
    b"MATLAB ": "a MATLAB file",
    b"SQLite format": "an SQLite database",
    b"\x93NUMPY": "a NumPy array",
    **dict.fromkeys((b"\x1f\x8b", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ", b"BZh9"), "compressed twice"),
    **dict.fromkeys((b"\x80\x04\x95", b"\x80\x05\x95"), "a Python pickle"),
    b"\x89HDF": "an HDF5 file",
}
_PROSE_BYTES = 8192
_ADVICE = "It is passed over; if it does hold market data, name its format with --input-format."


def check_is_not_prose(source: SourceStream) -> None:
    """For a file that no format could read: raises ``NotData`` if it is somebody's notes."""
    name = source.member.name.lower()
    if source.options.format or ("." in name and not name.endswith(".txt")):
        return
    words = source.member.start(_PROSE_BYTES).split()
    if len(words) >= 3 and sum(word.rstrip(b".,:;").isalpha() for word in words) > 0.6 * len(words):
        raise NotData(source.path, f"{source.member.name} is prose, not a table", _ADVICE)


def check_is_data(source: SourceStream) -> None:
    """Raises ``NotData`` for a file to pass over, and ``InputError`` for data we cannot open."""
    member = source.member
    if member.is_workbook and not member.name.startswith("~$"):
        return
    if not source.options.format and (
        _NAMES.fullmatch(member.name) or _NAMES.fullmatch(source.path.name)
    ):
        raise NotData(source.path, f"by its name, {member.name} is not market data", _ADVICE)
    start = source.magic
    if start.startswith(_PICTURES) or _CHECKSUM.match(start) or start.startswith(b"HistData.com"):
        raise NotData(source.path, f"{member.name} is a document, picture or checksum", _ADVICE)
    check_can_be_opened(source)


def check_can_be_opened(source: SourceStream) -> None:
    start = source.magic
    kind = next((kind for magic, kind in _FOREIGN.items() if start.startswith(magic)), None)
    if start[257:262] == b"ustar":
        kind = "a tar archive"
    if kind and not source.member.is_workbook:
        raise source.error(f"it is {kind}", "Unpack it, or save it as CSV, Parquet or xlsx.")
    if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise source.error("it is a web page, as a failed download leaves", "Download it again.")
