"""The commands of the README and the tutorial, run as they are written; and the manual's links."""

import re
import shlex
import signal

import pytest

from seisflow.synthetic import surveys
from tests.conftest import ROOT
from tests.flows.truth import likeness

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def give(project, line):
    program, *arguments = shlex.split(line)
    if program == "pip":  # .ci/check-wheel installs the package
        assert arguments == ["install", "."]
    elif arguments[0] == "view":
        with project.start(*arguments, "--no-browser") as viewer:
            assert any("http://127.0.0.1" in printed for printed in viewer.stdout)
            viewer.send_signal(signal.SIGTERM)
    else:
        project.command(*arguments)


def test_the_readme_takes_fault_blocks_to_their_image(project):
    three, install, view = (text for kind, text in blocks("README.md") if kind == "sh")
    for line in (install + three + view).splitlines():
        give(project, line)
    section = project / "project/out/faults_final.sgy"
    assert likeness(section, surveys.faults().geology, (6, 12, 40, 55), (100, 2400), (0.2, 1.2)) > 0.92
    assert (project / "project/out/flow_report.html").exists()


def test_the_tutorial_images_its_line_hands_off_and_by_a_flow_of_its_own(project):
    for kind, text in blocks("docs/tutorial.md"):
        if kind == "sh":
            for line in text.splitlines():
                give(project, line)
        else:
            with (project / ("survey.yaml" if text.startswith("seisflow:") else "project/flow.yaml")).open("a") as flow:
                flow.write(text)
    for section in ("project/out/L1_final.sgy", "project/out/L1_display.sgy", "out/L1_final.sgy"):
        assert likeness(project / section, surveys.demo().earth, (15, 25, 50, 70), (200, 1500), (0.2, 1.45)) > 0.8
    assert (project / "out/L2_final.sgy").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_page_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}, name
