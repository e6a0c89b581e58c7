"""A loopback server that keeps what a Prefect notification block sends it, and counts pings."""

import json
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        self.server.pings += 1
        self.send_response(200)
        self.end_headers()

    def do_POST(self):
        self.server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(200)
        self.end_headers()


class Webhook(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.messages, self.pings = [], 0
        self.url = f"http://127.0.0.1:{self.server_port}/"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def save_block(self, name, api_url, password):
        sent = {"subject": "{{subject}}", "body": "{{body}}"}
        with temporary_settings({PREFECT_API_URL: str(api_url), PREFECT_API_AUTH_STRING: password}):
            CustomWebhookNotificationBlock(name=name, url=self.url, json_data=sent).save(name)

    def about(self, subject):
        return [message["body"] for message in self.messages if subject in message["subject"]]


def saved_password(prefect_home):
    """The one that `serve` has put in Prefect's profile."""
    profiles = tomllib.loads((Path(prefect_home) / "profiles.toml").read_text())
    return profiles["profiles"][profiles["active"]]["PREFECT_API_AUTH_STRING"]
