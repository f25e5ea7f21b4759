"""A stand-in for the network between a device and its server, which answers as a test tells it to."""

import json
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


@dataclass
class Server:
    url: str = ""
    requests: list = field(default_factory=list)  # (path, headers, body)
    answer: object = lambda body: 202  # a status, or (status, headers); None drops the connection

    def bodies(self):
        return [body for _, _, body in self.requests]


@pytest.fixture
def server():
    state = Server()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            state.requests.append((self.path, self.headers, body))
            if (answer := state.answer(body)) is None:
                return
            status, headers = answer if isinstance(answer, tuple) else (answer, {})
            reply = json.dumps({"id": body.decode()} if status == 202 else {"detail": "It is no good."})
            self.send_response(status)
            for name, value in {"Content-Length": len(reply), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(reply.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        state.url = f"http://127.0.0.1:{listener.server_port}"
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        yield state
        listener.shutdown()
