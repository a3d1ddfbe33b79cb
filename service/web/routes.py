"""The page at `/`, its scripts and styles, and the example files that it offers."""

from hashlib import sha256
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

from service.bundled import EXAMPLES
from service.reports.policy import STYLESHEET, STYLESHEET_SOURCE

# A report that the page opens in a new tab inherits this policy, hence its stylesheet's hash.
PAGE_POLICY = (
    f"default-src 'none'; script-src 'self'; style-src 'self' {STYLESHEET_SOURCE}; "
    "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
_HERE = Path(__file__).parent
# Not from `mimetypes`, which on Windows may call a script plain text; browsers then refuse it.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".json": "application/json",
    ".csv": "text/csv",
}

router = APIRouter(include_in_schema=False)


def _read_folder(folder: Path) -> dict[str, bytes]:
    return {
        path.name: path.read_bytes() for path in folder.iterdir() if path.suffix in _MEDIA_TYPES
    }


# Served from memory by name, so that no address can reach any other file.
_PAGE = _read_folder(_HERE)
_ASSETS = _read_folder(_HERE / "assets") | {"report.css": STYLESHEET.encode()}
_EXAMPLES = _read_folder(EXAMPLES)


@router.api_route("/", methods=["GET", "HEAD"])
async def get_page(request: Request) -> Response:
    return _file(request, _PAGE, "index.html")


@router.get("/assets/{name}")
async def get_asset(request: Request, name: str) -> Response:
    return _file(request, _ASSETS, name)


@router.get("/examples/{name}")
async def get_example(request: Request, name: str) -> Response:
    return _file(request, _EXAMPLES, name)


def _file(request: Request, files: dict[str, bytes], name: str) -> Response:
    if name not in files:
        raise HTTPException(404)
    headers = {
        # Browsers ask each time, so that an upgrade never mixes old scripts with new ones.
        "Cache-Control": "no-cache",
        "ETag": f'"{sha256(files[name]).hexdigest()[:32]}"',
        "Content-Security-Policy": PAGE_POLICY,
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
    }
    if request.headers.get("If-None-Match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(files[name], headers=headers, media_type=_MEDIA_TYPES[Path(name).suffix])
