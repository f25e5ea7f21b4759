"""gRPC channels that spread calls over a service's replicas and find new ones."""

import json
from pathlib import Path

import grpc

from stridewatch.errors import InvalidError
from stridewatch.runtime.logs import request_id
from stridewatch.runtime.settings import Settings

CREDENTIAL_KEY = "authorization"
REQUEST_ID_KEY = "x-request-id"
MESSAGE_LIMITS = [(f"grpc.max_{way}_message_length", 128 * 2**20) for way in ("send", "receive")]

_OPTIONS = [
    *MESSAGE_LIMITS,
    ("grpc.service_config", json.dumps({"loadBalancingConfig": [{"round_robin": {}}]})),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
    # By default the wait between attempts grows to two minutes, long after a service is back.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    # Pings take a frozen replica out of the rotation.
    ("grpc.keepalive_time_ms", 5000),
    ("grpc.keepalive_timeout_ms", 5000),
    ("grpc.http2.ping_timeout_ms", 5000),
    ("grpc.http2.max_pings_without_data", 0),
]


def channel(settings: Settings, target: str) -> grpc.Channel:
    """Open after any fork. Give every call a deadline and `metadata(settings)`."""
    if credentials := _credentials(settings, target):
        return grpc.secure_channel(target, credentials, _options(settings))
    return grpc.insecure_channel(target, _options(settings))


def aio_channel(settings: Settings, target: str) -> grpc.aio.Channel:
    if credentials := _credentials(settings, target):
        return grpc.aio.secure_channel(target, credentials, _options(settings))
    return grpc.aio.insecure_channel(target, _options(settings))


def metadata(settings: Settings) -> tuple[tuple[str, str], ...]:
    credential = (CREDENTIAL_KEY, f"Bearer {settings.service_token.get_secret_value()}")
    current = request_id.get()
    if current and current.isascii() and current.isprintable():  # gRPC refuses a call with anything else
        return credential, (REQUEST_ID_KEY, current)
    return (credential,)


def read_pem(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InvalidError(f"Cannot read {path}, which the TLS settings name: {error.strerror}.") from error


def _credentials(settings: Settings, target: str) -> grpc.ChannelCredentials | None:
    if not target:
        raise InvalidError(
            "A service has no address. Set STRIDEWATCH_INGESTION_CANE, _INGESTION_FLOOR, _INGESTION_RADAR, "
            "_AUTHENTICATION, _ABNORMAL_GAIT and _RADAR_CLASSIFIER, or run everything with `stridewatch up`."
        )
    return grpc.ssl_channel_credentials(read_pem(settings.grpc_tls_ca)) if settings.grpc_tls_ca else None


def _options(settings: Settings) -> list[tuple[str, object]]:
    authority = [("grpc.default_authority", settings.grpc_tls_name)] if settings.grpc_tls_name else []
    return [*_OPTIONS, *authority]
