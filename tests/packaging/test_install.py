"""Installed away from the checkout, from a wheel or a git URL, fieldplan does the same job.

To stay quick, each new environment borrows the dependencies of this one. A test of its own checks
that the package declares all that it imports.
"""

import ast
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import packages_distributions, requires
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PACKAGES = ["fieldplan", "migrations", "service", "solver_core", "worker"]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, cwd, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        command, cwd=cwd, env=environment | variables, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the sources, so that a build leaves nothing in the checkout."""
    copy = tmp_path_factory.mktemp("source")
    for name in PACKAGES:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", *OFFLINE, source, cwd=folder)
    (built,) = folder.glob("fieldplan-*.whl")
    return built


def install(requirement, folder):
    """A function that runs the installed command, and the folder of the installed packages."""
    prefix = folder / "environment"
    venv.create(prefix, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": prefix}))
    # A folder named in a .pth file is not searched for further ones, so the checkout stays unseen.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    target = ["--python", prefix / "bin" / "python"]
    run(*PIP, *target, "install", *OFFLINE, "--ignore-installed", requirement, cwd=folder)
    where = run(
        prefix / "bin" / "python", "-c", "import worker; print(worker.__file__)", cwd=folder
    )
    assert Path(where).is_relative_to(packages)

    def fieldplan(*arguments):
        command = prefix / "bin" / "fieldplan"
        return run(command, *arguments, cwd=folder, FIELDPLAN_DATA_DIR=str(folder / "data"))

    return fieldplan, packages


def test_the_wheel_holds_every_file_of_the_packages(source, wheel):
    with zipfile.ZipFile(wheel) as archive:
        shipped = {archive.read(name) for name in archive.namelist()}
    files = [file for name in PACKAGES for file in (source / name).rglob("*") if file.is_file()]
    assert [file for file in files if file.read_bytes() not in shipped] == []


def test_from_a_wheel_it_serves_and_solves_the_example(wheel, tmp_path):
    fieldplan, packages = install(wheel, tmp_path)
    # The checkout's compiled code fits the same source anywhere, and saves a minute here.
    for file in (ROOT / "solver_core").rglob("*.nb[ic]"):
        copy = packages / file.relative_to(ROOT)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(file, copy)
    printed = fieldplan("demo", "--exit", "--port", "0")
    assert "Technician" in printed
    assert "http://127.0.0.1:" in printed


@pytest.mark.skipif(shutil.which("git") is None, reason="needs git")
def test_from_a_git_url_it_is_the_same_package_and_works(source, wheel, tmp_path):
    repository = shutil.copytree(source, tmp_path / "repository")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], ["commit", "--message", "Test"]):
        run(*git, *words, cwd=repository, GIT_CONFIG_GLOBAL=os.devnull)
    fieldplan, packages = install(f"git+{repository.as_uri()}", tmp_path)
    with zipfile.ZipFile(wheel) as archive:
        for name in (name for name in archive.namelist() if ".dist-info/" not in name):
            assert (packages / name).read_bytes() == archive.read(name)
    fieldplan("examples")
    result = fieldplan("evaluate", "examples/evaluation.json", "--json", "--report", "plan.html")
    assert json.loads(result)["sites"]
    assert "<svg" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def brought_by(requirements, extras, found):
    """The names of the distributions that these requirements install."""
    for requirement in map(Requirement, requirements or []):
        marker, name = requirement.marker, canonicalize_name(requirement.name)
        applies = marker is None or any(marker.evaluate({"extra": each}) for each in ("", *extras))
        if applies and (name not in found or requirement.extras):
            found.add(name)
            brought_by(requires(name), requirement.extras, found)
    return found


def test_every_import_comes_with_a_plain_install():
    imported = set()
    for file in (file for name in PACKAGES for file in (ROOT / name).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.partition(".")[0])
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    installed, providers = brought_by(declared, [], set()), packages_distributions()
    foreign = imported - set(PACKAGES) - sys.stdlib_module_names
    assert "fastapi" in foreign
    assert {
        m for m in foreign if installed.isdisjoint(map(canonicalize_name, providers[m]))
    } == set()
