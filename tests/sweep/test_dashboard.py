"""The dashboard over HTTP, and in Chromium where that is installed."""

import html
import os
import re
import shutil
import socket
import socketserver
import subprocess
import sys
import threading
from contextlib import contextmanager
from select import select
from urllib.parse import quote, urlsplit

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.helpers.files import exclusive
from hoomd_biofilm.jobs.workspace import SoundProject
from hoomd_biofilm.sweep import selection
from hoomd_biofilm.sweep.dashboard import drawing
from hoomd_biofilm.sweep.dashboard.catalogue import Catalogue
from hoomd_biofilm.sweep.dashboard.grid import neighbours
from tests.common import ROOT
from tests.project import Sweep, tiny_study
from tests.sweep.served import HOSTILE, Client, chromium, serving

WAITING = """
[model]
L = 16
[run]
equilibration = 10
production = 10
[[grid]]
r = 0.3
K_CL = [3, 100]
E_e = [4, { pp = 1, pb = 4 }]
[[grid]]
r = 0.3
r_break = inf
scheme = "exact"
system.box = [[16, 16, 20]]
system.repulsion."p b" = 20
[[shear]]
amplitude = 0.1
period = 30
cycles = 5
frozen = [true, false]
[[experiment]]
[[experiment.stage]]
time = 10
cut.chain = [0, 0.3]
change.links.pb.E_e = -2
"""


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """Jobs that are finished, damaged, failed and empty, and a folder that is no job."""
    sweep = Sweep(tmp_path_factory.mktemp("dashboard"))
    sweep.init(tiny_study("r = [0.2, 0.5, 0.7]"), name=HOSTILE)
    sweep.simulate()
    for name in ("trajectory.gsd", "series.csv", "summary.json", "curves.npz"):
        (sweep.folders(r=0.7)[0] / name).write_text(HOSTILE)
    (sweep.root / "results").mkdir()
    shutil.copy(ROOT / "docs/images/adhesion.png", sweep.root / "results/fig2_counts.png")
    (sweep.root / "results/captions.json").write_text(f'{{"fig2_counts": "Links {HOSTILE}"}}')
    sweep.init(tiny_study("r = 0.9"))
    (sweep.folders(r=0.9)[0] / "failure.txt").write_text(HOSTILE)
    sweep.init(WAITING, "later")
    shutil.copytree(sweep.folders(r=0.9)[0], sweep.root / f"workspace/{HOSTILE}.bak")
    return sweep


@pytest.fixture(scope="module")
def link(sweep):
    with serving(sweep.start("dashboard", "--port", "0")) as link:
        yield link


@pytest.fixture
def get(link):
    return Client(link)


@pytest.fixture(scope="module")
def ids(sweep):
    """Those of the two sound jobs, the damaged one, the failed one and an empty one."""
    return [sweep.folders(r=r)[0].name for r in (0.2, 0.5, 0.7, 0.9, 0.3)]


def routes_of(job, other):
    own = ("", "/3d", "/series.png", "/snapshot.png")
    pair = f"job={job}&job={other}"
    return [
        *(f"/jobs/{job}{end}" for end in own),
        f"/compare?{pair}",
        f"/compare.png?{pair}&curve=series_pp",
    ]


@pytest.fixture(scope="module")
def entries(sweep):
    return list(Catalogue(sweep.root / "workspace").listing()[0].values())


@pytest.fixture(scope="module")
def find(sweep, entries):
    search = selection.Search(entries, SoundProject(sweep.root), may_run_code=False)

    def find(query):
        ids = search.by_query(query)
        return [entry for entry in entries if entry.id in ids]

    return find


@pytest.mark.parametrize(
    "query, count",
    [
        ("r=0.2 E_e=1", 1), ("r = 0.2, E_e = 1", 1), ("R 0.2 e_e 1", 1), ("r=.20;seed=1.0", 1),
        ("r=0.2 E_e=4", 0), ("K_CL>30", 10), ("K_CL >= 30 and r < 0.3", 1), ("E_e 4", 15),
        ("E_e.pb=4", 25), ("E_e_pp = 1 r=0.3", 10), ("r = [0.2, 0.9]", 2), ("r != 0.3", 4),
        ("r_break inf", 5), ("scheme exact", 5), ("scheme = EXACT", 5), ("pb > 0", 2),
        ("failed", 1), ("finished", 3), ("later waiting K_CL=3", 10), ("study", 1), (HOSTILE, 4),
        ("frozen links", 5), ("frozen = false", 5), ("0% of chain cut", 5), ("amplitude>0", 10),
        ("links.pb.E_e = \N{MINUS SIGN}2", 10), ("box = [16 16 20]", 5), ("repulsion.b p = 20", 5),
        ('{"r": {"$gt": 0.6}}', 2), ("r.$lt 0.25", 1), ("r 0.2 E_e.pp 1", 1), ("", 29),
        ("cut.chain in stage 0 = 0.3", 5), ("pb.E_e = -2", 10), ("unfinished", 26),
        ("E_e.pb=-2", 10), ("amplitude", 10), ("shear", 10), ("stages", 10),
    ],
)  # fmt: skip
def test_queries(find, query, count):
    assert len(find(query)) == count


def test_a_fit_has_a_link_and_its_figures_do_not_pass_for_the_reports(sweep, get):
    assert "last fit" not in get("/project/?study=")
    (sweep.root / "results/fit.html").write_text("The answer")
    shutil.copy(ROOT / "docs/images/fit_film_data.png", sweep.root / "results/fit_data.png")
    page = get("/project/?study=")
    assert "fig2_counts.png" in page and "fit_data.png" not in page
    assert get(re.search('href="([^"]+)">Open the last fit', page)[1]) == "The answer"


def test_a_result_is_found_as_it_is_printed(find, entries):
    entry = next(each for each in entries if each.results.values)
    assert find(f"x = {entry.results.text('x').split()[0]}") == [entry]


def test_a_branchs_title_finds_that_job_alone(find, entries):
    for entry in entries:
        assert find(entry.title) == [entry] or not entry.state.branch


def test_each_study_has_its_own_titles_and_rows(entries):
    assert {each.title for each in entries if HOSTILE in each.state.studies} == {
        f"r = {r}, E_e = 1, K_CL = 30" for r in (0.2, 0.5, 0.7)
    }
    studies = [each.state.studies[0] for each in entries]
    assert studies == sorted(studies)


def test_a_derived_time_step_breaks_no_line_of_neighbours(tmp_path):
    sweep = Sweep(tmp_path)
    grids = "[[grid]]\nK_CL = [3, 30, 300]\n[[grid]]\nK_CL = [3, 30]\ndt = 0.0202020202\n"
    sweep.init(f"[model]\nL = 16\n[run]\nequilibration = 10\nproduction = 10\n{grids}")
    jobs = list(Catalogue(sweep.root / "workspace").listing()[0].values())
    for job in (each for each in jobs if each.place["K_CL"]["pp"] == 3):
        assert [each.place["K_CL"]["pp"] for each in neighbours(job, jobs)["K_CL"]] == [3, 30, 300]


def test_a_branch_is_drawn_on_its_parents_clock_even_before_its_analysis(sweep, monkeypatch):
    folder = sweep.folders(r=0.5)[0]
    monkeypatch.setattr(drawing, "_png", lambda figure: figure)
    sources = drawing.Source(folder, "parent", 0, True), drawing.Source(folder, "child", 16, False)
    figure = drawing.overlay("series_pb", *sources)
    parent, child, mark = figure.axes[0].lines
    assert child.get_xydata() == pytest.approx(parent.get_xydata() + np.array([16, 0]))
    assert (mark.get_xdata()[0], figure.axes[0].get_ylabel()) == (16, "Links, pb")
    assert [each.get_text() for each in figure.legends[0].texts] == ["parent", "child"]


def test_ticks_are_kept_between_pages(get, ids):
    for page in (1, 3):
        found = get(f"/jobs/?view=grid&page={page}&job={ids[0]}")
        assert re.findall(r'name="job" value="(\w+)"[^>]* checked', found) == [ids[0]]


def test_a_study_shows_no_other_studys_figures(sweep, get, ids):
    (sweep.root / "results/jobs.csv").write_text(f"job\n{ids[0]}\n")
    assert "fig2_counts" in get(f"/project/?study={quote(HOSTILE)}")
    assert "fig2_counts" not in get("/project/?study=later")


def test_whatever_a_page_prints_about_a_job_finds_it(find, entries, get):
    for entry in entries:
        page = get(f"/jobs/{entry.id}")
        printed = [
            re.search(pattern, page, re.S)[1] for pattern in ("<h1>(.*?)</", 'meters">(.*?)</')
        ]
        for query in (*map(html.unescape, printed), entry.id[:8], entry.state.status):
            assert entry in find(query), query


@pytest.mark.parametrize(
    "query, reason",
    [
        ("Ee = 4", "Did you mean 'E_e'"), ("r = high", "is not one"), ("r =", "one value after"),
        ("0.1 < r < 0.5", "one parameter before"), ("r = 0,2", "write decimals as 0.2"),
        ("finnished", "Did you mean 'finished'"), ("Ee", "Did you mean 'E_e'"),
        ("{r", "not valid JSON"), ("scheme=tau-leap", "Did you mean 'tau_leap'"),
        ("scheme>1", "has no order"), ("r=[a,b]", "is not one"),
        ('{"r": {"\\u0024where": "lambda r: True"}}', "not allowed"), ("r" * 3000, "limit"),
    ],
)  # fmt: skip
def test_a_query_that_cannot_be_read_says_why(get, query, reason):
    page = html.unescape(get("/search?q=" + quote(query)))
    assert reason in page and selection.EXAMPLE in page


def test_nothing_is_served_without_the_token(link, ids):
    paths = ["/jobs/", "/project/", "/search?q=r", "/scripts/three.js", "/scripts/viewer.js"]
    paths += ["/", "/logout", "/settings", "/project/file/project.py"]
    paths += [f"/jobs/{ids[0]}/{end}" for end in ("frames/0", "file/trajectory.gsd")]
    for path in paths + routes_of(*ids[:2]):
        assert 'name="token"' in Client(link, logs_in=False)(path, 401)


def test_no_job_breaks_a_page_and_users_text_stays_text(sweep, get, ids):
    paths = ["/project/", "/project/?study=", "/jobs/", "/jobs/?view=grid"]
    paths += [f"/{page}={quote(HOSTILE)}" for page in ("search?q", "project/?study", "project/?x")]
    with exclusive(sweep.root / "workspace" / ids[4]):
        assert "running" in get(f"/jobs/{ids[4]}")
        for path in paths + [path for job in ids[2:] for path in routes_of(job, ids[0])]:
            assert HOSTILE.encode() not in get.fetch(path)
    for path in (f"/jobs/{ids[3]}", "/project/", "/jobs/"):
        assert html.escape(HOSTILE) in get(path)
    assert ".bak is left out" in get("/jobs/")
    assert "No picture" in get(f"/jobs/{ids[2]}/series.png")


@pytest.mark.parametrize(
    "path, status",
    [
        ("/jobs/nothing", 404), ("/jobs/?view=table", 400), ("/jobs/?page=9", 404),
        ("/compare", 400), ("/jobs/?page=-1", 404), ("/project/file/absent", 404),
        ("/project/?study=%3Cb%3E", 404),
    ],
)  # fmt: skip
def test_a_wrong_address_gets_a_plain_message(get, path, status):
    page = get(path, status)
    assert 'class="notice"' in page and "<b>" not in page


def test_a_jobs_page_leads_to_its_neighbours_and_its_files(sweep, get, ids):
    page = get(f"/jobs/{ids[1][:8]}")
    assert "Mean lifetime, pb" in page
    line = re.search(r"<th>r</th>(.*?)</td>", page, re.S)[1]
    assert re.findall(r"/jobs/(\w+)", line) == [ids[0], ids[2], ids[3]]
    file = re.search(r'href="([^"]*trajectory.gsd[^"]*)"', page)[1]
    assert get.fetch(file) == (sweep.folders(r=0.5)[0] / "trajectory.gsd").read_bytes()


def test_the_grid_has_each_jobs_state_and_result(sweep, get, ids):
    marks = dict(
        re.findall(r'href="/jobs/(\w+)" title[^>]*>([^<]*)', get("/project/?study=&result=pb"))
    )
    counts = hb.Record(sweep.folders(r=0.5)[0]).counts
    assert float(marks[ids[1]].split()[0]) == pytest.approx(counts["pb"][4:].mean(), rel=0.02)
    assert (len(marks), marks[ids[3]], marks[ids[4]]) == (29, "failed", "waiting")
    page = get("/project/?study=later&x=K_CL&y=E_e.pp")
    assert "<th>K_CL = 3</th><th>K_CL = 100</th>" in page and "<th>E_e.pp = 1</th>" in page


def test_a_frame_has_its_own_links(sweep, get, ids):
    with hb.Record(sweep.folders(r=0.5)[0]).trajectory() as frames:
        frame = frames[3]
    data = get.fetch(f"/jobs/{ids[1]}/frames/3")
    words = np.frombuffer(data, "<u4")
    n, bonds = words[:2]
    assert np.array_equal(
        words[2 + 3 * n :][: 2 * bonds], frame.bonds.group[frame.bonds.typeid > 0].ravel()
    )
    assert frame.particles.position.tobytes() in data
    get(f"/jobs/{ids[1]}/frames/99", 404)


@contextmanager
def forwarded(port):
    """Yield another loopback port that leads to this one, as the near end of `ssh -L` does."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", port)) as far:
                other = {far: self.request, self.request: far}
                while data := (ready := select(other, [], [])[0][0]).recv(65536):
                    other[ready].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def test_through_a_tunnel(link, ids):
    port = urlsplit(link).port
    with forwarded(port) as near:
        get = Client(link.replace(f":{port}/", f":{near}/"))
        for path in ("/", "/jobs", "/search?q=r%3D0.2", *routes_of(*ids[:2])):
            assert f":{port}/".encode() not in get.fetch(path)


@pytest.mark.slow
def test_a_read_only_project_and_new_jobs(sweep, ids, tmp_path):
    root = shutil.copytree(sweep.root, tmp_path / "copy", ignore=shutil.ignore_patterns(ids[1]))
    paths = [root, *root.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    before = {path: path.stat().st_mtime_ns for path in paths}
    # Root may write anywhere, unless it gives that right up.
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    assert subprocess.run([*as_user, "touch", root / "new"], capture_output=True).returncode
    command = [*as_user, sys.executable, "project.py", "dashboard", "--port", "0"]
    options = dict(cwd=root, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    with serving(subprocess.Popen(command, **options)) as link:
        get = Client(link)
        assert "28 jobs" in get("/jobs/") and "Mean lifetime" in get(f"/jobs/{ids[0]}")
        assert get.fetch(f"/jobs/{ids[0]}/series.png").startswith(b"\x89PNG")
        assert {path: path.stat().st_mtime_ns for path in (root, *root.rglob("*"))} == before
        for path in paths:
            path.chmod(0o755)
        shutil.copytree(sweep.root / "workspace" / ids[1], root / "workspace" / ids[1])
        assert any("29 jobs" in get("/jobs/") for _ in range(20))


@pytest.fixture(scope="module")
def started_browser(tmp_path_factory):
    if not (shutil.which("chromedriver") or os.environ.get("CI")):
        pytest.skip("needs chromedriver")
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def browser(started_browser, link):
    started_browser.get(link)
    started_browser.get_log("browser")
    yield started_browser
    assert started_browser.get_log("browser") == []


def wait_for(browser, script):
    from selenium.webdriver.support.wait import WebDriverWait

    return WebDriverWait(browser, 60, 0.05).until(
        lambda _: browser.execute_script(f"return {script}")
    )


def test_searching_and_comparing_in_a_browser(browser, ids):
    browser.find_element("name", "q").send_keys("r < 0.6, L = 10\n")
    wait_for(browser, "document.title == '2 of 29 jobs' && document.readyState == 'complete'")
    for box in browser.find_elements("name", "job"):
        box.click()
    browser.find_element("css selector", "main button").click()
    wait_for(browser, "document.images[0]?.naturalWidth > 500")
    rows = browser.find_element("id", "differing").text.splitlines()
    assert rows[:2] == [f"{ids[0][:8]} {ids[1][:8]}", "r 0.2 0.5"] and rows[2].startswith("state")
    assert browser.find_element("tag name", "img").get_attribute("alt") == "Links, pp"


def test_the_3d_view_in_a_browser(browser, link, sweep, ids):
    from selenium.webdriver import ActionChains

    browser.get(f"{link.partition('/login')[0]}/jobs/{ids[1]}/3d")
    record = hb.Record(sweep.folders(r=0.5)[0])

    def shows(beads, update):
        _, time, pp, pb = record.counts[update]
        text = f"{beads} beads, {pp} pp links, {pb} pb links"
        wait_for(
            browser, f"counts.textContent == '{text}' && time.textContent == 't = {time + 2:g}'"
        )

    def painted():
        """Return the number of pixels that are not white, and of those that are red."""
        return browser.execute_script(
            """render();
            const gl = renderer.getContext(), { width, height } = canvas, counts = [0, 0];
            const p = new Uint8Array(4 * width * height);
            gl.readPixels(0, 0, width, height, gl.RGBA, gl.UNSIGNED_BYTE, p);
            for (let k = 0; k < p.length; k += 4) {
                counts[0] += p[k + 1] < 250;
                counts[1] += p[k] > 3 * p[k + 1];
            }
            return counts;"""
        )

    shows(1040, -1)
    box = browser.find_element("css selector", "[id^=bond-]")
    box.click()
    wait_for(browser, "counts.textContent.includes('pp links (hidden)')")
    box.click()
    whole, red = painted()
    assert whole > 5000 and red == 0
    browser.find_element("id", "earlier").click()
    shows(1040, -2)
    browser.find_element("id", "bead-3").click()
    shows(1440, -2)
    with_solvent = painted()[0]
    assert with_solvent > whole
    browser.find_element("id", "colour").send_keys("cluster")
    assert painted()[1] > 500
    before = browser.execute_script("return camera.position.x")
    ActionChains(browser).drag_and_drop_by_offset(
        browser.find_element("id", "view"), 60, 0
    ).perform()
    wait_for(browser, f"camera.position.x < {before} - 1 && beads.geometry.drawRange.count == 1440")
    with_solvent = painted()[0]
    browser.execute_script("thickness.value = 0.1")
    assert 0 < painted()[0] < with_solvent / 2


def test_narrow_pages_and_logging_out_in_a_browser(browser, link, ids):
    address = link.partition("/login")[0]
    size = dict(width=380, height=800, deviceScaleFactor=1, mobile=False)
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    pages = ("/project/?study=", "/jobs/", "/search?q=%3C", f"/jobs/{ids[2]}", f"/jobs/{ids[0]}")
    for path in pages:
        browser.get(address + path)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 380
    assert wait_for(browser, "[...document.images].filter(e => e.naturalWidth >= 500).length == 2")
    assert browser.get_log("browser") == []
    browser.find_element("link text", "Log out").click()
    wait_for(browser, "document.title == 'Log in'")
    browser.back()
    assert (
        wait_for(browser, f"location.pathname.endsWith('{ids[0]}') && document.title") == "Log in"
    )
    browser.get_log("browser")  # That refusal is logged.
