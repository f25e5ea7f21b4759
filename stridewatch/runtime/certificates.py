"""A private certificate authority, and the server certificates that it signs.

`python -m stridewatch.runtime.certificates CA_FOLDER FOLDER NAME_OR_URL...` issues them for containers.
"""

import ipaddress
import secrets
import sys
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from stridewatch.errors import InvalidError
from stridewatch.runtime.home import write

_AUTHORITY_DAYS = 20 * 365  # devices in homes pin it
_SERVER_DAYS = 820  # Apple's systems refuse more than 825


def issue(names: Iterable[str], *, ca_cert: Path, ca_key: Path, cert: Path, key: Path) -> None:
    """Write a new certificate for these host names and addresses. The authority is made only once."""
    if not (ca_cert.exists() and ca_key.exists()):
        _make_authority(ca_cert, ca_key)
    try:
        authority = x509.load_pem_x509_certificate(ca_cert.read_bytes())
        signer = serialization.load_pem_private_key(ca_key.read_bytes(), None)
    except ValueError as error:
        raise InvalidError(
            f"{ca_cert} or {ca_key} is damaged. Restore both, or remove both to make a new authority."
        ) from error
    assert isinstance(signer, ec.EllipticCurvePrivateKey)
    private = ec.generate_private_key(ec.SECP256R1())
    certificate = (
        _builder(_name("Stridewatch"), authority.subject, private, days=_SERVER_DAYS, is_authority=False)
        .add_extension(x509.SubjectAlternativeName([_subject(name) for name in dict.fromkeys(names)]), False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False)
        .sign(signer, hashes.SHA256())
    )
    _save(certificate, private, cert, key)


def _make_authority(cert: Path, key: Path) -> None:
    private = ec.generate_private_key(ec.SECP256R1())
    name = _name(f"Stridewatch local authority {secrets.token_hex(4)}")
    builder = _builder(name, name, private, days=_AUTHORITY_DAYS, is_authority=True)
    _save(builder.sign(private, hashes.SHA256()), private, cert, key)


def _builder(
    subject: x509.Name,
    issuer: x509.Name,
    private: ec.EllipticCurvePrivateKey,
    *,
    days: int,
    is_authority: bool,
) -> x509.CertificateBuilder:
    start = datetime.now(UTC) - timedelta(days=2)  # a device's clock may be behind
    usage = x509.KeyUsage(
        digital_signature=True,
        key_cert_sign=is_authority,
        crl_sign=is_authority,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer)
        .public_key(private.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + timedelta(days=days))
        .add_extension(x509.BasicConstraints(ca=is_authority, path_length=0 if is_authority else None), True)
        .add_extension(usage, True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(private.public_key()), False)
    )


def _name(common_name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _subject(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        return x509.DNSName(name.encode("idna").decode())


def _save(certificate: x509.Certificate, private: ec.EllipticCurvePrivateKey, cert: Path, key: Path) -> None:
    pem = serialization.Encoding.PEM
    write(key, private.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    write(cert, certificate.public_bytes(pem), mode=0o644)


def _main(authority: Path, folder: Path, names: list[str]) -> None:
    for each in (authority, folder):
        each.mkdir(parents=True, exist_ok=True)
    issue(
        [urlsplit(name).hostname or name for name in names],
        ca_cert=authority / "ca.pem",
        ca_key=authority / "ca.key",
        cert=folder / "server.pem",
        key=folder / "server.pem.key",
    )
    write(folder / "ca.pem", (authority / "ca.pem").read_bytes(), mode=0o644)


if __name__ == "__main__":
    _main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
