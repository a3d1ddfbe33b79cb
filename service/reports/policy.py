"""The reports' stylesheet, and the Content-Security-Policy that allows it and nothing else."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files

STYLESHEET = files("service.reports").joinpath("report.css").read_text(encoding="utf-8")
STYLESHEET_SOURCE = f"'sha256-{b64encode(sha256(STYLESHEET.encode()).digest()).decode()}'"
REPORT_POLICY = (
    f"default-src 'none'; style-src {STYLESHEET_SOURCE}; img-src data:; "
    "base-uri 'none'; form-action 'none'"
)
