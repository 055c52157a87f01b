"""Takes the picture in viewer.md: velocity picking on the demo, which `make demo` must have run. It needs Chromium."""

import shutil
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

from seisflow.view.server import Viewer
from seisflow.view.session import Session

viewer = Viewer(Session(Path(__file__).parents[1] / "flows" / "demo.yaml"), port=0)
threading.Thread(target=viewer.serve_forever, daemon=True).start()
with sync_playwright() as playwright:
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(f"{viewer.address}#mode=velocities", wait_until="networkidle")
    page.wait_for_selector('#velocity-panels[aria-busy="false"]')
    page.screenshot(path=Path(__file__).with_name("viewer.png"))
