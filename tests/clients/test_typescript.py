"""TypeScript types generated from the committed spec narrow by kind, and catch mistakes."""

import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SPEC = HERE.parents[1] / "openapi" / "openapi.json"
PACKAGES = ["openapi-typescript@7.13.0", "typescript@5.9.3"]


@pytest.mark.skipif(shutil.which("npm") is None, reason="needs npm")
def test_a_use_of_the_generated_types_compiles(tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr

    (tmp_path / "package.json").write_text('{"private": true}')
    shutil.copy(HERE / "use.ts", tmp_path)
    run(
        "npm",
        "install",
        "--no-audit",
        "--no-fund",
        "--ignore-scripts",
        "--prefer-offline",
        *PACKAGES,
    )
    tools = tmp_path / "node_modules" / ".bin"
    run(tools / "openapi-typescript", SPEC, "--default-non-nullable=false", "-o", "fieldplan.d.ts")
    run(tools / "tsc", "--strict", "--noEmit", "--lib", "es2022", "--target", "es2022", "use.ts")
