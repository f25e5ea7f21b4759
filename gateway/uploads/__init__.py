"""The path of an upload through the gateway, from token to durable acknowledgement."""

from gateway.uploads.uploader import Uploader

__all__ = ["Uploader"]
