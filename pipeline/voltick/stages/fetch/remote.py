"""Listing, downloading and uploading remote files, with retries, whatever serves them.

Each of these raises an ``OSError`` whose ``strerror`` gives cause and remedy, and no secret.
"""

from pathlib import Path

from voltick.errors import VoltickError
from voltick.settings.addresses import is_shortened, shown
from voltick.settings.source import Source
from voltick.stages.fetch import buckets, web
from voltick.stages.fetch.faults import PassingFault, lasting, persistently
from voltick.stages.fetch.files import Copy, RemoteFile


def list_source(source: Source) -> list[RemoteFile]:
    """The files that an address names, with their versions."""
    if any(is_shortened(address) for address in (source.path, source.endpoint or "")):
        raise lasting("voltick.toml has only its short name; write the whole address there")
    if not source.path.lower().startswith(("s3://", "https://", "http://")):
        raise lasting("only https://, http:// and s3:// are read; copy its files to a disk")
    service = buckets if source.path.startswith("s3://") else web
    return persistently(lambda: service.list_files(source))


def download(file: RemoteFile, target: Path) -> str:
    """Copies a file whole, going on from where a connection was cut.

    Parameters
    ----------
    file : RemoteFile
        As listed.
    target : Path
        Where the copy goes.

    Returns
    -------
    str
        The stamp of the version that arrived.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    service, furthest = buckets if file.is_in_bucket else web, 0

    def is_complete() -> bool:
        nonlocal furthest
        try:
            service.receive(file, copy)
        except PassingFault:
            # A try that got further than any before does not count against the three.
            if copy.resume_at <= furthest:
                raise
            furthest = copy.resume_at
            return False
        return True

    with target.open("w+b") as opened:
        copy = Copy(opened, file.stamp)
        while not persistently(is_complete):
            pass
    return copy.stamp


def upload(path: Path, address: str) -> None:
    try:
        persistently(lambda: buckets.send(path, address))
    except OSError as fault:
        raise VoltickError(f"{shown(address)} cannot be written: {fault.strerror}.") from None
