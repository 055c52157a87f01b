"""The page in a real Chromium, driven with the mouse and the keys as a user would."""

import os
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright

import seisflow
from seisflow.formats.text.velocities import VelocityFile
from tests.view.serving import run, serving

pytestmark = pytest.mark.xdist_group("browser")

# The earth's velocity is 2000 m/s, which this guide keeps the picker from finding.
STEPS = """
- edit_traces: {save: edits.csv}
- water_bottom: {method: pick, water_velocity: 2000, save: seabed.csv}
- bandpass: {ormsby_hz: [4, 8, 50, 70]}
- branch: [write: shots.sgy]
- pick_velocity: {id: picks, velocity: 1700, search_pct: 1, interval_cdps: 500, save: picks.csv}
- nmo: picks
- stack
- write: stack.sgy
"""
PATIENCE_MS = 90_000  # a kernel may have to be compiled, on a busy machine


@pytest.fixture
def browser():
    """One for each test, closed whole: Chromium can die as a context closes, which would fail the tests after it."""
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH, so the page is not tested")
    expect.set_options(timeout=PATIENCE_MS)
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", *offline])


@pytest.fixture
def page(browser):
    """No script may fail, and nothing may be asked of another machine."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(PATIENCE_MS)
    context.grant_permissions(["clipboard-read", "clipboard-write"])
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("request", lambda sent: re.match(r"(blob:)?http://127\.0\.0\.1:", sent.url) or faults.append(sent.url))
    yield context.new_page()
    browser.close()
    assert not faults


@pytest.fixture
def flow(project):
    run(path := project.flow(STEPS))
    return path


@contextmanager
def viewing(page, flow, view="", port=0):
    with serving(flow, port) as call:
        page.goto(f"{call.address}#{view}")
        yield call


def settle(page, pictures="#stage"):
    expect(page.locator(pictures)).to_have_attribute("aria-busy", "false")


class Axes:
    """Finds places on a picture from what the page says is under the cursor."""

    def __init__(self, page, canvas, across, down=r"(\S+)"):
        self.page, self.box = page, page.locator(canvas).first.bounding_box()
        pixels = [
            (self.box["x"] + share * self.box["width"], self.box["y"] + share * self.box["height"])
            for share in np.linspace(0.25, 0.9, 9)
        ]
        readings = [self.reading(*pixel) for pixel in pixels]
        self._x = np.polyfit([float(re.search(across, text)[1]) for text in readings], [x for x, _ in pixels], 1)
        self._y = np.polyfit([float(re.search(down, text)[1]) for text in readings], [y for _, y in pixels], 1)

    def reading(self, x, y):
        self.page.mouse.move(x, y)
        return self.page.locator("#readout").text_content()

    def at(self, x, time_ms):
        return float(np.polyval(self._x, x)), float(np.polyval(self._y, time_ms))

    def click(self, x, time_ms, **options):
        self.page.mouse.click(*self.at(x, time_ms), **options)

    def drag(self, start, end):
        self.page.mouse.move(*self.at(*start))
        self.page.mouse.down()
        self.page.mouse.move(*self.at(*end), steps=3)
        self.page.mouse.up()


def traces_by(page, header):
    settle(page)
    return Axes(page, "#traces canvas", rf"  {header} (\S+)")


def semblance(page):
    settle(page, "#velocity-panels")
    return Axes(page, "#velocity-panels canvas", r"(\d+) m/s")


def save(page):
    page.keyboard.press("Control+s")
    expect(page.locator("#toast")).to_contain_text("seisflow run flow.yaml")


def test_corrected_velocities_sharpen_the_next_runs_stack(page, flow):
    blurred = seisflow.read("stack.sgy")
    (automatic,) = VelocityFile(path="picks.csv").read().functions
    with viewing(page, flow, "mode=velocities"):
        axes = semblance(page)
        before = page.locator("#velocity-panels canvas").nth(2).screenshot()
        for time, velocity in list(zip(automatic.times * 1e3, automatic.velocities, strict=True))[1:]:
            axes.click(velocity, min(time, 1190), button="right")
        axes.click(1800, 400)
        axes.click(1600, 900)
        axes.drag((1600, 900), (1820, 800))
        axes.click(1500, 1100)
        page.keyboard.press("Control+z")
        page.keyboard.press("Control+z")
        page.keyboard.press("Control+y")
        settle(page, "#velocity-panels > :nth-child(3)")
        assert page.locator("#velocity-panels canvas").nth(2).screenshot() != before
        page.mouse.move(*axes.at(1550, 20))
        page.keyboard.down("Shift")
        for _ in range(2):
            page.mouse.wheel(0, 200)  # zooms out, to bring 2000 m/s into view
        page.keyboard.up("Shift")
        axes = semblance(page)
        axes.drag((1800, 400), (2000, 400))
        axes.drag((1820, 800), (2000, 800))
        save(page)
        (saved,) = VelocityFile(path="picks.csv").read().functions
        assert saved.times[1:] == pytest.approx([0.4, 0.8], abs=0.004)
        assert saved.velocities[1:] == pytest.approx(2000, abs=8)
        record = run(flow)
    status = {step.label: step.status for step in record.steps}
    assert [status[label] for label in ("bandpass", "picks", "stack")] == ["reused", "reused", "done"]
    full = blurred["fold"] == blurred["fold"].max()
    assert blurred.samples[full, 200].max() < 0.6
    assert seisflow.read("stack.sgy").samples[full, 200].min() > 0.9


def test_the_seabed_is_tracked_between_two_clicks(page, flow):
    with viewing(page, flow, "mode=seabed"):
        expect(page.get_by_role("button", name="Download")).to_be_enabled()
        axes = traces_by(page, "shot")
        with page.expect_response("**/seabed/track"):
            axes.click(106, 812)
        with page.expect_response("**/seabed/track"):
            axes.click(118, 790)
        expect(page.locator("#picks")).to_contain_text("Not saved")
        save(page)
    run(flow)
    with serving(flow) as call:
        times = call.picture("water_bottom", "channel", 1)["headers"]["wbt_ms"]
    assert times[5:18] == pytest.approx(800, abs=3)
    assert np.delete(times, np.s_[5:18]) == pytest.approx(400, abs=3)


def test_traces_channels_and_shots_are_killed_in_the_next_run(page, flow):
    with viewing(page, flow, "mode=edits&step=edit_traces&domain=shot&gather=110"):
        expect(page.locator("#tool")).to_contain_text("No traces are edited")
        axes = traces_by(page, "channel")
        axes.drag((3, 500), (6, 500))
        axes.click(4, 500)  # brings it back
        page.keyboard.down("Shift")
        axes.click(20, 500)
        page.keyboard.up("Shift")
        page.keyboard.press("ArrowRight")
        page.keyboard.press("k")
        expect(page.locator("#tool tr")).to_have_count(5)
        save(page)
    run(flow)
    shots = seisflow.read("shots.sgy")
    shot, channel = shots["shot"], shots["channel"]
    assert np.array_equal(~shots.live, (shot == 111) | (channel == 20) | ((shot == 110) & np.isin(channel, [3, 5, 6])))


def test_a_picked_mute_can_be_pasted_into_the_flow(page, project):
    with viewing(page, project.flow("- agc"), "mode=mutes&step=input&domain=shot&gather=101"):
        axes = traces_by(page, "offset_m")
        axes.click(100, 200)
        axes.click(400, 900)
        axes.click(400, 900, button="right")
        axes.click(600, 600)
        axes.drag((600, 600), (675, 400))
        page.keyboard.press("End")
        settle(page)
        axes.click(100, 300)
        axes.click(675, 600)
        page.get_by_role("button", name="Copy YAML").click()
        expect(page.locator("#toast")).to_have_text("Copied.")
        text = page.evaluate("navigator.clipboard.readText()")
    run(project.flow(f"{text}- write: muted.sgy"))
    muted = seisflow.read("muted.sgy")
    onsets = (muted.samples != 0).argmax(axis=1) * 4.0
    for shot, offset, time in ((101, 100, 200), (101, 675, 400), (124, 100, 300), (124, 675, 600)):
        assert onsets[(muted["shot"] == shot) & (muted["offset_m"] == offset)] == pytest.approx(time, abs=8)


def test_looking(page, flow):
    with viewing(page, flow):
        axes = traces_by(page, "cdp")
        page.mouse.dblclick(*axes.at(35, 600))
        expect(page).to_have_url(re.compile("step=nmo&domain=cdp&gather=35"))
        page.locator("#map").click(position={"x": 3, "y": 50})
        expect(page.get_by_label("Gather", exact=True)).to_have_value("1")
        page.locator("[data-step=bandpass]").click()
        page.get_by_role("button", name="Shot", exact=True).click()
        settle(page)
        page.get_by_label("Gather", exact=True).fill("104.8")
        page.keyboard.press("Enter")
        axes = traces_by(page, "channel")
        assert re.search(r"amplitude (0\.9|1\.0)\d*    shot 105    channel 1 ", axes.reading(*axes.at(1, 404)))

        page.get_by_label("ormsby_hz").fill("[50, 8, 4]")
        page.keyboard.press("Enter")
        expect(page.locator("#form [role=alert]")).to_contain_text("ormsby_hz")
        page.get_by_label("ormsby_hz").fill("[1, 2, 8, 10]")
        page.keyboard.press("Enter")
        expect(page.locator("#form pre")).to_contain_text("ormsby_hz: [1, 2, 8, 10]")
        settle(page)
        assert "amplitude 0.0" in axes.reading(*axes.at(1, 404))
        page.get_by_role("button", name="Reset").click()
        expect(page.locator("#form pre")).to_contain_text("[4, 8, 50, 70]")

        page.keyboard.press("s")
        axes.drag((3, 300), (20, 900))
        expect(page.locator("#analysis")).to_contain_text("difference")
        page.keyboard.press("z")
        axes.drag((3, 300), (20, 900))
        for key in ("Escape", "w", "+", "g", "d"):
            page.keyboard.press(key)
        expect(page).to_have_url(
            re.compile(r"gather=105&side=difference&gain=3&agc=500&style=wiggle&left=0\.1.*top=(299|300)")
        )
        settle(page)
        bookmarked = page.context.new_page()
        bookmarked.goto(page.url)
        settle(bookmarked)
        pictures = []
        for each in (page, bookmarked):
            each.bring_to_front()
            each.evaluate("new Promise(requestAnimationFrame)")
            with each.expect_download() as download:
                each.get_by_role("button", name="PNG").click()
            pictures.append(imread(download.value.path(), format="png"))
        assert pictures[0].std() > 0.05
        assert np.abs(pictures[0] - pictures[1]).mean() < 1e-3


def test_unsaved_picks_outlast_the_tab_and_the_server_and_ask_before_overwriting(page, flow, project):
    with viewing(page, flow, "mode=velocities") as call:
        semblance(page).click(1800, 600)
        expect(page.locator("#picks")).to_contain_text("Not saved")
        bookmark = page.url
    expect(page.locator("#banner")).to_contain_text("The server has stopped")
    later = page.context.new_page()
    with page.expect_event("dialog") as warning:
        page.close(run_before_unload=True)
    assert warning.value.type == "beforeunload"
    (project / "picks.csv").write_text(theirs := "cdp,time_ms,velocity\n35,400,1750\n")
    with viewing(later, flow, port=call.port):
        expect(later.locator("#toast")).to_contain_text("Unsaved picks are waiting")
        later.goto(bookmark)  # with the old token
        expect(later.locator("#picks")).to_contain_text("Not saved")
        later.keyboard.press("Control+s")
        expect(later.locator("dialog")).to_contain_text("picks.csv has changed")
        later.keyboard.press("Escape")
        assert (project / "picks.csv").read_text() == theirs
        later.get_by_role("button", name="Save").click()
        later.get_by_role("button", name="Overwrite it").click()
        expect(later.locator("#toast")).to_contain_text("Saved")
    field = VelocityFile(path="picks.csv").read()
    assert field.at(field.cdps, np.array([0.6])) == pytest.approx(1800, abs=8)


def test_a_pick_that_differs_from_its_neighbours_is_found_and_stays_with_its_line(page, project):
    rows = (f"{cdp},400,2000\n{cdp},800,{2100 if cdp == 40 else 2000}\n" for cdp in range(10, 70, 10))
    (project / "a.csv").write_text("cdp,time_ms,velocity\n" + "".join(rows))
    (project / "b.csv").write_text("cdp,time_ms,velocity\n12,400,2000\n44,400,2000\n")
    steps = "- branch: [nmo: {id: b, velocity: b.csv}]\n- nmo: {id: a, velocity: a.csv}"
    with viewing(page, project.flow(steps), "mode=velocities&cdp=10") as call:
        settle(page, "#velocity-panels")
        page.get_by_role("button", name="Outliers").click()
        field = Axes(page, "#velocity-panels > :last-child canvas", r"CDP (\d+)", r"(\S+) ms")
        excess = [float(field.reading(*field.at(cdp, 900)).split()[-2]) for cdp in (25, 40, 55)]
        assert excess == pytest.approx([0, 5, 0], abs=0.3)
        field.click(41, 900)
        expect(page.get_by_label("CDP", exact=True)).to_have_value("40")
        semblance(page).drag((2100, 800), (2000, 800))
        expect(page.locator("#picks")).to_contain_text("Not saved")
        page.get_by_label("Picks", exact=True).select_option("b: b.csv")
        expect(page.get_by_label("CDP", exact=True)).to_have_value("44")
    shutil.copy("line.sgy", "other.sgy")
    with viewing(
        other := page.context.new_page(), project.flow(steps, "input: other.sgy"), "mode=velocities", call.port
    ):
        settle(other, "#velocity-panels")
        expect(other.get_by_role("button", name="Undo", exact=True)).to_be_disabled()


def test_the_page_says_what_to_run_takes_up_the_result_and_keeps_text_as_text(page, project):
    markup = "<img src=x onerror=alert(1)>"
    flow = project.flow(f"- water_bottom: {{method: pick, note: '{markup}'}}", f"name: '{markup}'\ninput: line.sgy")
    with viewing(page, flow, "step=water_bottom"):
        expect(page.locator("#stage .note pre")).to_have_text("seisflow run flow.yaml")
        run(flow)
        expect(page.locator("#stage .note")).to_be_hidden()
        expect(page.locator("h1")).to_have_text(markup)
        expect(page.locator("#form")).to_contain_text(markup)
        assert page.locator("img").count() == 0
