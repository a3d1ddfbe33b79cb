"""Writes the OpenAPI spec: python -m service.api.write_spec openapi/openapi.json"""

import json
import sys
from pathlib import Path

from service.api.app import create_app
from service.settings import Settings
from worker.jobs import Jobs


def spec_text() -> str:
    """The spec as it is committed. It does not depend on any setting."""
    settings = Settings()
    spec = create_app(settings, Jobs(settings)).openapi()
    return json.dumps(spec, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(spec_text(), encoding="utf-8")
