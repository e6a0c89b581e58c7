"""A loopback server that keeps what a Prefect notification block sends it."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.settings import PREFECT_API_URL, temporary_settings


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_POST(self):
        self.server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(200)
        self.end_headers()


class Webhook(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.messages = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def save_block(self, name, api_url):
        url, sent = f"http://127.0.0.1:{self.server_port}/", {"subject": "{{subject}}", "body": "{{body}}"}
        with temporary_settings({PREFECT_API_URL: str(api_url)}):
            CustomWebhookNotificationBlock(name=name, url=url, json_data=sent).save(name)

    def about(self, subject):
        return [message["body"] for message in self.messages if subject in message["subject"]]
