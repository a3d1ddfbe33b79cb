"""The example files that ship with the package."""

from pathlib import Path

EXAMPLES = Path(__file__).with_name("examples")

_KINDS_OF_EXAMPLES = {
    "assignment": "assignment",
    "cross-cover": "assignment",
    "evaluation": "evaluation",
    "flexibility-study": "flexibility_study",
    "crew-comparison": "crew_comparison",
    "lift-firm": "assignment",
    "firm": "assignment",
    "quote": "quote",
    "scenario-comparison": "scenario_comparison",
    "replay": "replay",
    "simulation": "simulation",
}


def example_requests() -> list[tuple[str, Path]]:
    """The kind and the file of each example request."""
    files = sorted(EXAMPLES.glob("*.json"))
    return [(_KINDS_OF_EXAMPLES[file.stem], file) for file in files]
