"""A sweep's dashboard, and clients for it."""

import os
import re
import shutil
import signal
import urllib.request
from contextlib import contextmanager
from urllib.error import HTTPError

HOSTILE = "<img src=x onerror=alert(1)>"


@contextmanager
def serving(process):
    """Yield the link that a dashboard prints."""
    with process:
        try:
            link = next(
                filter(None, (re.search(r"http://127\S+", line) for line in process.stdout))
            )
            yield link[0]
        finally:
            process.send_signal(signal.SIGINT)
            printed = process.communicate()[0]
            assert "Traceback" not in printed, printed


class Client:
    def __init__(self, link, logs_in=True):
        self.address = link.partition("/login")[0]
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        self._open = urllib.request.build_opener(*handlers).open
        if logs_in:
            self._open(link).close()

    def fetch(self, path, status=200):
        try:
            answer = self._open(self.address + path)
        except HTTPError as refusal:
            answer = refusal
        with answer:
            assert answer.status == status, path
            assert answer.url.startswith(self.address)
            return answer.read()

    def __call__(self, path, status=200):
        return self.fetch(path, status).decode()


def chromium(profile):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("google-chrome")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    flags = [
        "headless", "disable-gpu", "enable-unsafe-swiftshader", "disable-quic", "no-first-run",
        "disable-sync", "disable-background-networking", "disable-component-update",
        "window-size=1200,900", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"user-data-dir={profile}",
    ]  # fmt: skip
    if os.geteuid() == 0:
        flags.append("no-sandbox")
    for flag in flags:
        options.add_argument(f"--{flag}")
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
