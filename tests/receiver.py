"""A receiver of webhooks on loopback. It checks signatures by the standard, without its library."""

import base64
import hmac
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

SECRET_BYTES = b"thirty-two bytes for the tests.."
SECRET = "whsec_" + base64.b64encode(SECRET_BYTES).decode()


class Call(NamedTuple):
    path: str
    message_id: str
    event: dict
    is_signed: bool
    status: int | None


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, headers = self.server, self.headers
        body = self.rfile.read(int(headers["content-length"]))
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        signature = base64.b64encode(hmac.digest(SECRET_BYTES, signed, "sha256")).decode()
        is_fresh = abs(time.time() - int(headers["webhook-timestamp"])) < 300
        is_signed = is_fresh and headers["webhook-signature"] == f"v1,{signature}"
        status = server.statuses.get(self.path, 204)
        server.calls.append(
            Call(self.path, headers["webhook-id"], json.loads(body), is_signed, status)
        )
        if status is None:
            server.closing.wait()
            return
        self.send_response(status)
        self.send_header("Location", "/moved")
        self.end_headers()

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """Answers 204, or what `statuses` holds for the path; for None it never answers."""

    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.calls = []
        self.statuses = {}
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def setting(self, *paths, **keys):
        """FIELDPLAN_WEBHOOKS for these paths. A keyword gives a path for one key's jobs."""
        base = f"http://127.0.0.1:{self.server_port}"
        entries = [{"url": base + path} for path in paths]
        entries += [{"url": base + path, "key": key} for key, path in keys.items()]
        return json.dumps([entry | {"secret": SECRET} for entry in entries])

    def about(self, job_id, path=None):
        calls = (call for call in list(self.calls) if path in (None, call.path))
        return [call for call in calls if call.event["data"]["id"] == job_id]
