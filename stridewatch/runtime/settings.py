"""Settings, from STRIDEWATCH_* environment variables. `stridewatch up` fills in what is left empty."""

import ipaddress
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from stridewatch.errors import InvalidError

PREFIX = "STRIDEWATCH_"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    home: Path = Field(default_factory=lambda: Path.home() / ".stridewatch")
    database_url: str = Field(default="", repr=False)
    redis_url: str = Field(default="", repr=False)
    secret_key: SecretStr = SecretStr("")  # signs links and forms
    service_token: SecretStr = SecretStr("")  # the credential of gRPC calls
    public_url: str = "https://127.0.0.1:8443"  # where links in messages point
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    # Where this process listens.
    host: str = "127.0.0.1"
    port: int = Field(default=8443, ge=0, le=65535)
    health_host: str = "127.0.0.1"
    health_port: int = Field(default=0, ge=0, le=65535)  # /healthz, /livez and /metrics; 0 takes a free one
    probe_port: int | None = Field(default=None, ge=1, le=65535)  # gRPC health alone, never behind TLS

    # The gateway.
    tls_cert: Path | None = None
    tls_key: Path | None = None
    portal_port: int | None = Field(default=None, ge=1, le=65535)  # plain HTTP, on loopback only
    trusted_proxies: str = ""  # addresses or networks whose X-Forwarded-* headers are believed

    # Where the services are, as gRPC targets.
    ingestion_cane: str = ""
    ingestion_floor: str = ""
    ingestion_radar: str = ""
    authentication: str = ""
    abnormal_gait: str = ""
    radar_classifier: str = ""

    grpc_tls_cert: Path | None = None
    grpc_tls_key: Path | None = None
    grpc_tls_ca: Path | None = None
    grpc_tls_name: str = ""  # the name in the services' certificate, if it is not their host name
    grpc_rebalance_s: float = Field(default=30, gt=0)  # how soon callers find a new replica

    retention_days: int = Field(default=14, ge=0)  # of raw signal; 0 keeps it for ever

    # How guardians are told. The first three are Apprise URLs; the last two of them hold "{address}".
    email_url: str = Field(default="", repr=False)
    push_url: str = Field(default="", repr=False)
    sms_url: str = Field(default="", repr=False)
    webhook_allowed_networks: str = ""  # private networks that guardians' webhooks may reach, with commas
    heartbeat_url: str = Field(default="", repr=False)  # called while no alert is overdue

    @field_validator("home", "tls_cert", "tls_key", "grpc_tls_cert", "grpc_tls_key", "grpc_tls_ca")
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        return path and path.expanduser().absolute()

    @field_validator("public_url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        _check_scheme(url, "https", "http")
        return url.rstrip("/")

    @field_validator("database_url")
    @classmethod
    def _postgres_address(cls, url: str) -> str:
        return url and _check_scheme(url, "postgresql", "postgres")

    @field_validator("redis_url")
    @classmethod
    def _redis_address(cls, url: str) -> str:
        return url and _check_scheme(url, "redis", "rediss", "unix")

    @field_validator("heartbeat_url")
    @classmethod
    def _heartbeat_address(cls, url: str) -> str:
        return url and _check_scheme(url, "https", "http")

    @field_validator("webhook_allowed_networks")
    @classmethod
    def _networks(cls, text: str) -> str:
        networks = [each.strip() for each in text.split(",") if each.strip()]
        try:
            return ",".join(str(ipaddress.ip_network(each, strict=False)) for each in networks)
        except ValueError:
            raise ValueError("It should be networks such as 192.168.1.0/24, with commas between") from None

    def require(self, *fields: str) -> None:
        if missing := [variable(field) for field in fields if not getattr(self, field)]:
            raise InvalidError(f"Set {' and '.join(missing)}, or run everything with `stridewatch up`.")


def load() -> Settings:
    """Read the environment. An error names the variable, but not its value, which may be secret."""
    try:
        return Settings()
    except ValidationError as error:
        causes = [
            f"{variable(str(each['loc'][0]))}: {each['msg'].removeprefix('Value error, ')}."
            for each in error.errors()
        ]
        raise InvalidError(" ".join(causes)) from None


def variable(field: str) -> str:
    return PREFIX + field.upper()


def _check_scheme(url: str, *schemes: str) -> str:
    starts = tuple(f"{scheme}://" for scheme in schemes)
    if not url.startswith(starts):
        raise ValueError(f"It should start with {' or '.join(starts)}")
    return url
