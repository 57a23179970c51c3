"""TLS contexts from the user's files, and throwaway certificates for a simulated device."""

import ipaddress
import ssl
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NoReturn

from conformance.adapters.http.settings import HttpSettings
from conformance.core.errors import UserError


def client_context(settings: HttpSettings) -> ssl.SSLContext:
    context = _trusting(ssl.Purpose.SERVER_AUTH, settings.ca)
    if settings.client_certificate:
        _present(context, "client", settings.client_certificate, settings.client_key)
    return context


def server_context(settings: HttpSettings) -> ssl.SSLContext:
    if not settings.server_certificate:
        raise UserError("adapter.server_certificate: missing. Listening on https needs one.")
    if settings.require_client_certificate and not settings.ca:
        raise UserError("adapter.ca: missing. Client certificates are checked against it.")
    context = _trusting(ssl.Purpose.CLIENT_AUTH, settings.ca)
    _present(context, "server", settings.server_certificate, settings.server_key)
    if settings.require_client_certificate:
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def _trusting(purpose: ssl.Purpose, ca: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(purpose, cafile=ca)
    except OSError:
        raise UserError(f"adapter.ca: {ca} holds no PEM certificate. Export it as PEM.") from None


def _present(context: ssl.SSLContext, end: str, certificate: str, key: str | None) -> None:
    def refuse_password() -> NoReturn:
        raise UserError(f"adapter.{end}_key: the key is encrypted. Give a copy without password.")

    try:
        context.load_cert_chain(certificate, key, refuse_password)
    except OSError:
        raise UserError(
            f"adapter.{end}_certificate: cannot load {certificate}. It must be PEM, and its own "
            f"key must be in it or in adapter.{end}_key."
        ) from None


def throwaway_certificates(folder: Path, hosts: Iterable[str]) -> dict[str, str]:
    """One self-signed certificate that both ends show and trust. Returns the adapter's keys."""
    try:
        from cryptography import x509
        from cryptography.hazmat.primitives import hashes, serialization
        from cryptography.hazmat.primitives.asymmetric import ec
    except ImportError:
        raise UserError(
            'Making a certificate needs the extra oms: pip install ".[oms]". '
            "Or name your own in adapter.server_certificate."
        ) from None

    def alternative_name(host: str) -> x509.GeneralName:
        try:
            return x509.IPAddress(ipaddress.ip_address(host))
        except ValueError:
            return x509.DNSName(host)

    key, today = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "bmscheck simulator")])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(today - timedelta(days=1))
        .not_valid_after(today + timedelta(days=30))
        .add_extension(x509.SubjectAlternativeName(map(alternative_name, hosts)), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    public, private = folder / "certificate.pem", folder / "key.pem"
    public.write_bytes(certificate.public_bytes(pem))
    private.write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    certificates = dict.fromkeys(("ca", "client_certificate", "server_certificate"), str(public))
    return certificates | dict.fromkeys(("client_key", "server_key"), str(private))
