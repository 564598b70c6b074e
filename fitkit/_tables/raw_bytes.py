"""Step 1: get the bytes of a file, standard input or a DOI, within the limits."""

import hashlib
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from fitkit._errors import InputError

MAX_BYTES = 2**30
MAX_ROWS = 10_000_000
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 100_000_000
_ARCHIVE = "https://trc.nist.gov/ThermoML/"


@dataclass(frozen=True)
class Source:
    name: str
    content: bytes

    def checksum(self) -> str:
        return "sha256:" + hashlib.sha256(self.content).hexdigest()


def too_large(name: str, what: str) -> InputError:
    return InputError(f"{name} has more than {what}, which is fitkit's limit. Split it into smaller files.")


def fetch(place: str | os.PathLike[str] | IO[Any]) -> Source:
    if not isinstance(place, str | os.PathLike):
        return _from_stream(str(getattr(place, "name", "the stream")), place)
    name = os.fspath(place)
    if name == "-":
        return _from_stream("standard input", sys.stdin.buffer)
    path = _download(name[4:].strip()) if name.lower().startswith("doi:") else Path(name).expanduser()
    try:
        if path.stat().st_size > MAX_BYTES:
            raise too_large(name, "1 GiB")
        with path.open("rb") as file:
            return _from_stream(name, file)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from error


def _from_stream(name: str, stream: IO[Any]) -> Source:
    pieces, size = [], 0
    while piece := stream.read(2**24):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)
        if size > MAX_BYTES:
            raise too_large(name, "1 GiB")
    content = b"".join(pieces)
    if not content or content.isspace():
        raise InputError(f"{name} is empty. Give a file with a table in it.")
    return Source(name, content)


def _download(doi: str) -> Path:
    """The only place where fitkit uses the network."""
    if not re.fullmatch(r"10\.\d{4,9}/[\w.()/;:+-]+", doi, re.ASCII) or ".." in doi:
        raise InputError(f"'{doi}' is not a DOI. Write it like doi:10.1021/je8001255.")
    import pooch
    from requests import RequestException

    url = f"{os.environ.get('FITKIT_THERMOML_URL', _ARCHIVE).rstrip('/')}/{doi}.xml"

    def complete_file(address: str, output: str, owner: Any) -> None:
        # pooch caches whatever arrives, so an error page or half a file has to be stopped here.
        pooch.HTTPDownloader(timeout=30)(address, output, owner)
        if not re.search(rb"</(\w+:)?DataReport>\s*$", Path(output).read_bytes()[-200:]):
            raise RequestException("the answer is not a complete ThermoML file")

    log = pooch.get_logger()
    level = log.level
    log.setLevel("WARNING")
    folder = os.environ.get("FITKIT_CACHE") or pooch.os_cache("fitkit")
    try:
        return Path(pooch.retrieve(url, known_hash=None, path=folder, downloader=complete_file))
    except RequestException as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        if status == 404:
            raise InputError(f"The ThermoML archive has no file for doi:{doi} ({url}). Check the DOI.") from error
        cause = (
            f"status {status}"
            if status
            else "no connection"
            if type(error).__name__ == "ConnectionError"
            else "cut off or incomplete"
        )
        raise InputError(
            f"Cannot download {url}: {cause}. Try again, or download it yourself and give the file."
        ) from error
    except OSError as error:
        raise InputError(
            f"Cannot write to the cache folder {folder}: {error.strerror or 'permission denied'}. Set FITKIT_CACHE to a"
            " folder that you can write to."
        ) from error
    finally:
        log.setLevel(level)
