"""Every command, spec and Python example in the manual runs, and every link leads somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import varbt
from tests.support import ROOT, run_cli, shared_file

PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").glob("*.md"))]
SPECS = sorted((ROOT / "configs/studies").glob("*.yaml"))


def blocks(language):
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        )
    ]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in ("configs", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return tmp_path


@pytest.mark.parametrize("script", blocks("sh"))
def test_commands(script, checkout):
    # Lines that install or call make would run these tests again.
    lines = [line for line in script.splitlines() if line.startswith("varbt ")]
    if not lines:
        pytest.skip("no varbt command")
    for line in lines:
        done = subprocess.run(line, shell=True, capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{line}\n{done.stderr}"


@pytest.mark.parametrize("spec", blocks("yaml"))
def test_specs(spec, checkout):
    (checkout / "spec.yaml").write_text(spec, "utf-8")
    if re.search("^rank:", spec, re.M):
        assert run_cli("rank", "spec.yaml", "-j", 1).returncode == 0
    else:
        assert varbt.run("spec.yaml", jobs=1, quiet=True).exit_code == 0


@pytest.mark.parametrize("code", blocks("python"))
def test_python(code, checkout):
    names = {"__name__": "example"}
    exec(code, names)
    assert len(names) > 2


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.stem)
def test_the_studies_plan_on_real_files(path):
    done = run_cli("run", path, "--data", shared_file("data"), "--dry-run")
    assert done.returncode == 0, done.stderr


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def manual_section(title):
    text = (ROOT / "docs/operations.md").read_text("utf-8")
    section = text.split(f"\n## {title}\n")[1].split("\n## ")[0]
    return re.findall(r"^```\w+\n(.*?)^```", section, re.M | re.S)


def test_the_cron_lines_run_silently_in_crons_environment(tmp_path):
    (tmp_path / "nightly.yaml").write_text("markets: {sp500: builtin:sp500}\nmodels: vcv\n")
    places = {"/opt/varbt/bin": Path(sys.executable).parent, "/srv/risk": tmp_path}
    bare = {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)}
    for line in manual_section("Cron")[0].splitlines():
        command = line.split(maxsplit=5)[5]
        for shown, place in places.items():
            command = command.replace(shown, shlex.quote(str(place)))
        done = subprocess.run(command, shell=True, env=bare, cwd="/", capture_output=True)
        assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert (tmp_path / "results/report.html").exists()
    assert len((tmp_path / "tomorrow.csv").read_text().splitlines()) == 5


def test_the_ci_job_keeps_its_results_and_fails_on_a_bad_model(checkout):
    spec, workflow = manual_section("CI")
    steps = yaml.safe_load(workflow)["jobs"]["backtest"]["steps"]
    (command,) = (step["run"] for step in steps if step.get("run", "").startswith("varbt "))
    (kept,) = {step["with"]["path"] for step in steps if "path" in step.get("with", {})}
    for model, code in (("gjr-skewt", 0), ("vcv", 3)):
        (checkout / "gate.yaml").write_text(spec.replace("gjr-skewt", model))
        assert subprocess.run(command, shell=True, capture_output=True).returncode == code
        assert model in (checkout / kept / "tables/summary.csv").read_text()
