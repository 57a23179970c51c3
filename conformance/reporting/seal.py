"""Seals a run's folder in a manifest of hashes, signs it, and verifies both."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from conformance.core.errors import UserError
from conformance.reporting.folders import write_whole

MANIFEST, SIGNATURE = "manifest.json", "manifest.sig"
PASSPHRASE_VARIABLE = "BMSCHECK_KEY_PASSPHRASE"
_NEW_KEY = "Make one with: openssl genpkey -algorithm ed25519 -out lab.pem"


def _serialization() -> Any:
    try:
        from cryptography.hazmat.primitives import serialization
    except ImportError:
        raise UserError('Signatures need the extra `sign`: pip install ".[sign]".') from None
    return serialization


def _read_key(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}. Check --key.") from None


def load_private_key(path: Path) -> Any:
    pem, passphrase = _read_key(path), os.environ.get(PASSPHRASE_VARIABLE, "").encode()
    try:
        key = _serialization().load_pem_private_key(
            pem, passphrase if b"ENCRYPTED" in pem else None
        )
    except (ValueError, TypeError):
        fix = f"Put its passphrase in {PASSPHRASE_VARIABLE}." if b"ENCRYPTED" in pem else _NEW_KEY
        raise UserError(f"{path}: cannot be opened as a private key in PEM form. {fix}") from None
    if not type(key).__name__.lstrip("_").startswith("Ed25519"):
        raise UserError(f"{path}: not an Ed25519 key. {_NEW_KEY}")
    return key


def _public_key(pem: bytes, origin: object) -> Any:
    try:
        key = _serialization().load_pem_public_key(pem)
    except ValueError:
        key = None
    if not type(key).__name__.lstrip("_").startswith("Ed25519"):
        raise UserError(
            f"{origin}: not an Ed25519 public key in PEM form. The lab gets its own with: "
            "openssl pkey -in lab.pem -pubout"
        )
    return key


def _pem(public_key: Any) -> str:
    kinds = _serialization()
    return str(
        public_key.public_bytes(kinds.Encoding.PEM, kinds.PublicFormat.SubjectPublicKeyInfo),
        "ascii",
    )


def _files(folder: Path) -> Iterator[tuple[str, Path]]:
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if path.is_file() and name not in (MANIFEST, SIGNATURE):
            yield name, path


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_sealed(folder: Path) -> bool:
    return (folder / MANIFEST).exists()


def seal(folder: Path, private_key: Any = None) -> None:
    manifest: dict[str, Any] = {"format": 1, "algorithm": "sha256"}
    if private_key:
        manifest["public_key"] = _pem(private_key.public_key())
    manifest["files"] = {name: _digest(path) for name, path in _files(folder)}
    text = json.dumps(manifest, indent=1)
    write_whole(folder / MANIFEST, text, durable=True)
    if private_key:
        (folder / SIGNATURE).write_bytes(private_key.sign(text.encode()))


@dataclass
class Verification:
    files: int
    problems: list[str] = field(default_factory=list)
    signer: str = ""
    """The fingerprint of the key whose signature holds."""


def verify(folder: Path, trusted_key: Path | None = None) -> Verification:
    if not is_sealed(folder):
        raise UserError(f"{folder}: has no {MANIFEST}. Name the folder of a run with --certify.")
    content = (folder / MANIFEST).read_bytes()
    try:
        manifest = json.loads(content)
        sealed, embedded = dict(manifest["files"]), str(manifest.get("public_key", ""))
    except (ValueError, KeyError, TypeError, AttributeError):
        return Verification(0, [f"changed: {MANIFEST} is no longer a manifest"])
    # Only files found inside the folder are opened, whatever names the manifest gives.
    present = dict(_files(folder))
    result = Verification(len(sealed))
    for name in sorted(sealed.keys() | present.keys()):
        if name not in present or name not in sealed:
            result.problems.append(f"{'added' if name in present else 'missing'}: {name}")
        elif _digest(present[name]) != sealed[name]:
            result.problems.append(f"changed: {name}")
    if trusted_key:
        _check_signature(folder, content, _public_key(_read_key(trusted_key), trusted_key), result)
    elif embedded:
        _check_signature(folder, content, _public_key(embedded.encode(), MANIFEST), result)
    elif (folder / SIGNATURE).exists():
        result.problems.append(f"changed: {MANIFEST} no longer names the key that signed it")
    return result


def _check_signature(folder: Path, manifest: bytes, key: Any, result: Verification) -> None:
    from cryptography.exceptions import InvalidSignature

    if not (folder / SIGNATURE).is_file():
        result.problems.append(f"missing: {SIGNATURE}")
        return
    try:
        key.verify((folder / SIGNATURE).read_bytes(), manifest)
    except InvalidSignature:
        result.problems.append(f"changed: {MANIFEST} does not carry this key's signature")
    else:
        result.signer = hashlib.sha256(key.public_bytes_raw()).hexdigest()[:32]
