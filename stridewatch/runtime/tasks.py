"""Hand work to the Celery workers. Redis only hurries it along: a row in Postgres is the truth."""

import functools
import time
from typing import TYPE_CHECKING

import structlog

from stridewatch.runtime.logs import cause, request_id
from stridewatch.runtime.settings import Settings

if TYPE_CHECKING:
    from celery import Celery
    from redis import Redis

TRAINING, UPKEEP = QUEUES = ("training", "upkeep")
REQUEST_ID_HEADER = "stridewatch_request_id"

_PATIENCE_S = 1.0
_PAUSE_AFTER_FAILURE_S = 2.0
_paused_until_s: dict[str, float] = {}


def enqueue(settings: Settings, task_name: str, *args: object) -> bool:
    """Send a task, after the commit of the row it names. False, within about a second, if Redis is away."""
    if not settings.redis_url or time.monotonic() < _paused_until_s.get(settings.redis_url, 0):
        return False
    from kombu.exceptions import KombuError
    from redis import RedisError

    sender = _sender(settings.redis_url)
    try:
        # Tasks are rare. A connection each is simpler than a pool that must outlive forks and restarts.
        with sender.connection_for_write() as connection:
            sender.send_task(
                task_name,
                args,
                queue=queue_of(task_name),
                headers={REQUEST_ID_HEADER: request_id.get()},
                connection=connection,
                retry=False,
                ignore_result=True,
            )
    except (KombuError, RedisError, OSError) as error:
        _paused_until_s[settings.redis_url] = time.monotonic() + _PAUSE_AFTER_FAILURE_S
        structlog.get_logger().warning("task not sent", task=task_name, cause=cause(error))
        return False
    return True


def queue_of(task_name: str) -> str:
    return TRAINING if task_name == "training.run" else UPKEEP


def queue_depths(settings: Settings) -> dict[str, int]:
    """How many tasks wait for a worker. Raises `ConnectionError` if Redis is away."""
    from redis import RedisError

    try:
        return {queue: redis(settings.redis_url).llen(queue) for queue in QUEUES}
    except RedisError as error:
        raise ConnectionError(f"Redis is unreachable: {cause(error)}") from error


@functools.cache
def redis(redis_url: str) -> "Redis":
    from redis import Redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    return Redis.from_url(
        redis_url, socket_timeout=_PATIENCE_S, socket_connect_timeout=_PATIENCE_S, retry=Retry(NoBackoff(), 1)
    )


def broker(redis_url: str) -> dict[str, str]:
    """Celery's settings for a Redis URL. These two outrank a stray CELERY_BROKER_URL in the environment."""
    url = redis_url or "memory://"
    if url.startswith("unix://"):
        url = url.replace("unix://", "redis+socket://", 1).replace("?db=", "?virtual_host=")
    elif url.startswith("rediss://") and "ssl_cert_reqs=" not in url:
        url += f"{'&' if '?' in url else '?'}ssl_cert_reqs=required"  # or Celery accepts any certificate
    return {"broker_read_url": url, "broker_write_url": url}


@functools.cache
def _sender(redis_url: str) -> "Celery":
    from celery import Celery

    sender = Celery("stridewatch", set_as_current=False, fixups=[])
    sender.conf.update(
        broker(redis_url),
        broker_transport_options={
            "max_retries": 0,
            "socket_timeout": _PATIENCE_S,
            "socket_connect_timeout": _PATIENCE_S,
        },
    )
    return sender
