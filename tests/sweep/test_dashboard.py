"""The dashboard over HTTP, and in Chromium where that is installed."""

import os
import re
import shutil
import signal
import urllib.request
from urllib.error import HTTPError

import pytest

from tests.project import Sweep, tiny_study

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    sweep = Sweep(tmp_path_factory.mktemp("dashboard"))
    sweep.init(tiny_study("r = [0.2, 0.5]"), name=HOSTILE)
    sweep.simulate()
    sweep("report")
    sweep.init(tiny_study("r = 0.9"))
    (sweep.folders(r=0.9)[0] / "failure.txt").write_text(HOSTILE)
    with sweep.start("dashboard", "--port", "0") as server:
        try:
            login = re.search(r"http://127\.0\.0\.1:\S+", server.stdout.readline())[0]
            yield sweep, login, login.partition("/login")[0]
        finally:
            server.send_signal(signal.SIGINT)
            server.communicate()


def client():
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    return urllib.request.build_opener(*handlers).open


@pytest.fixture
def get(served):
    fetch = client()
    fetch(served[1])
    return lambda path: fetch(served[2] + path).read()


def test_nothing_is_served_without_the_token(served):
    job = served[0].folders()[0].name
    for path in ("/jobs/", f"/jobs/{job}/series.png", f"/jobs/{job}/file/trajectory.gsd"):
        try:
            assert b'name="token"' in client()(served[2] + path).read()
        except HTTPError as refusal:
            assert refusal.code == 401


def test_a_jobs_page_and_its_trajectory(served, get):
    folder = served[0].folders()[0]
    page = get(f"/jobs/{folder.name}").decode()
    assert "r = 0.2, E_e = 1, K_CL = 30" in page
    assert "Mean lifetime, pb" in page
    link = re.search(r'href="([^"]*trajectory.gsd[^"]*)"', page)[1]
    assert get(link) == (folder / "trajectory.gsd").read_bytes()


def test_users_text_stays_text(served, get):
    search = "/search?q=" + urllib.request.quote(HOSTILE)
    for path in (*(f"/jobs/{folder.name}" for folder in served[0].folders()[:3]), search):
        assert HOSTILE not in get(path).decode()
    assert "&lt;img src=x" in get(f"/jobs/{served[0].folders(r=0.9)[0].name}").decode()


def test_it_survives_new_jobs(served, get):
    get("/jobs/?view=grid")
    served[0].init(tiny_study("r = 1\nK_CL = 3"))
    assert "r = 1, E_e = 1, K_CL = 3" in get("/jobs/?view=grid").decode()
    assert "waiting" in get(f"/jobs/{served[0].folders(r=1)[0].name}").decode()


@pytest.mark.skipif(
    not (shutil.which("chromedriver") or os.environ.get("CI")), reason="needs chromedriver"
)
def test_in_chromium(served, tmp_path):
    from selenium import webdriver
    from selenium.webdriver.support.wait import WebDriverWait

    sweep, login, address = served
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("google-chrome")
    for flag in (
        "headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
        "disable-background-networking", "disable-component-update", "window-size=1400,1800",
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", f"user-data-dir={tmp_path}/user",
        *["no-sandbox"] * (os.geteuid() == 0),
    ):  # fmt: skip
        options.add_argument(f"--{flag}")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:

        def pictures_on(page):
            browser.execute_script("for (const each of document.images) each.loading = 'eager'")
            loaded = "return [...document.images].every(each => each.complete)"
            WebDriverWait(browser, 60).until(lambda _: browser.execute_script(loaded))
            browser.save_screenshot(str(tmp_path / f"{page}.png"))
            script = "return [...document.images].filter(e => e.naturalWidth > 300).map(e => e.alt)"
            return browser.execute_script(script)

        browser.get(login)
        browser.get(f"{address}/jobs/?view=list")
        pictures_on("list")
        browser.get(browser.find_element("partial link text", "r = 0.2, E_e").get_attribute("href"))
        assert pictures_on("job") == ["snapshot", "series"]
        assert HOSTILE in browser.find_element("tag name", "body").text
        browser.get(f"{address}/project/")
        assert "fig2_counts" in pictures_on("project")
        browser.get((sweep.root / "results/report.html").as_uri())
        assert "fig2_counts" in pictures_on("report")
