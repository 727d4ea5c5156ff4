"""A receiver of callbacks, on loopback."""

import base64
import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


class Receiver(ThreadingHTTPServer):
    """Gives its `answers` in turn, and then 204. None is an answer that never ends."""

    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), Handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        scheme = "https" if certificate else "http"
        self.url = f"{scheme}://127.0.0.1:{self.server_port}/hook?token=abc"
        self.headers = {"Location": "/elsewhere"}
        self.answers, self.calls, self.closing = [], [], threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        status = self.server.answers.pop(0) if self.server.answers else 204
        self.server.calls.append((self.path, dict(self.headers), body))
        with suppress(OSError):
            if status is None:
                self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
                while not self.server.closing.wait(0.05):
                    self.wfile.write(b".")
            else:
                self.send_response(status)
                for header in self.server.headers.items():
                    self.send_header(*header)
                self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass
