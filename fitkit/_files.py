"""Write files whole or not at all, and never over someone else's."""

import hashlib
import json
import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from fitkit._errors import InputError

_MANIFEST = ".fitkit-files.json"


def write_atomically(path: Path, content: bytes) -> None:
    scratch = path.with_name(f".fitkit-{secrets.token_hex(6)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
    finally:
        if scratch.exists():
            scratch.unlink()


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """A manifest of checksums tells fitkit's own untouched files from all others.

    Its own files from an earlier run go, so that no stale figure sits beside a new report.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another --out.") from error
    recorded = _recorded(folder)
    own = {path.name for path in folder.iterdir() if path.name in recorded and _checksum(path) == recorded[path.name]}
    for name in files:
        if name not in own and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} exists, and fitkit did not write it or it was changed since. "
                "Move it, or choose another --out."
            )
    for name, content in files.items():
        write_atomically(folder / name, content)
    for name in own - set(files):
        (folder / name).unlink()
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    write_atomically(folder / _MANIFEST, json.dumps(checksums, indent=1).encode())


def _recorded(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _checksum(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() and not path.is_symlink() else None
