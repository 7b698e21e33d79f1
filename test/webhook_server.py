"""A webhook of the tests' own, on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest


@contextmanager
def webhook(*statuses):
    """It answers with these in turn, and then with 200, while `may_answer` is set."""
    hook, answers = SimpleNamespace(calls=[], may_answer=threading.Event()), list(statuses)
    hook.may_answer.set()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.calls.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
            hook.may_answer.wait()
            self.send_response(answers.pop(0) if answers else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("no_proxy", "127.0.0.1")
        hook.address = f"http://127.0.0.1:{server.server_port}/T0KEN"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield hook
        finally:
            hook.may_answer.set()
            server.shutdown()
