"""The Python interface that programs may rely on."""

import inspect

import pytest

import fieldplan

FUNCTIONS = {
    "assign": "Assignment",
    "evaluate": "Evaluation",
    "replay": "Replay",
    "simulate": "Simulation",
    "compare_crews": "CrewComparison",
    "compare_scenarios": "ScenarioComparison",
    "quote": "Quote",
    "study_flexibility": "FlexibilityStudy",
}


def test_the_public_names():
    models = {kind + part for kind in FUNCTIONS.values() for part in ("Request", "Result")}
    assert set(fieldplan.__all__) == {*FUNCTIONS, *models, "Progress", "UnsolvableError"}


@pytest.mark.parametrize(("name", "kind"), FUNCTIONS.items())
def test_a_function_takes_a_request_and_an_optional_callback(name, kind):
    signature = inspect.signature(getattr(fieldplan, name), eval_str=True)
    assert list(signature.parameters) == ["request", "progress"]
    assert signature.parameters["request"].annotation is getattr(fieldplan, kind + "Request")
    assert signature.parameters["progress"].default is None
    assert signature.return_annotation is getattr(fieldplan, kind + "Result")
