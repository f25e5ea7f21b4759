"""Listening sockets, with errors that say what to do."""

import errno
import socket
import sys
from contextlib import ExitStack

from stridewatch.errors import InvalidError


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048, dualstack_ipv6=host == "::")
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            message = (
                f"Port {port} on {host} is already in use. Stop what is using it, or choose another port."
            )
        elif error.errno == errno.EACCES:
            message = f"This user may not listen on port {port}. Choose a port above 1023."
        else:
            message = f"Cannot listen on {host}: it is not an address of this machine."
        raise InvalidError(message) from error


def reserve(held: ExitStack, host: str = "127.0.0.1", port: int = 0) -> int:
    """Keep a port for a child process, so that no other connection takes it while the child restarts."""
    holder = held.enter_context(socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind((host, port))
    port = holder.getsockname()[1]
    if sys.platform != "linux":  # only Linux lets the child bind beside a socket that does not listen
        holder.close()
    return port


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
