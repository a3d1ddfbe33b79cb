"""Export and import give back the request, for every field of every kind."""

from typing import get_args

import pytest
from pydantic import BaseModel
from typing_extensions import get_type_hints, is_typeddict

from service.exports.files import export
from service.imports.sites import import_sites
from service.workbook.columns import columns_of
from service.workbook.models import WorkbookKind
from solver_core.kinds import KINDS
from solver_core.scenarios.models import VariantsRequest
from solver_core.schema import Model
from solver_core.simulation.models import Team
from tests.workbook.projects import empty_result, random_request, read, workbook_of

SEEDS = range(25)
# Scenarios and quotes begin from the project of their base.
PROJECTS = {
    name: kind for name, kind in KINDS.items() if not issubclass(kind.request, VariantsRequest)
}
# A request ignores these; they are there so that a result's teams can be passed on as they are.
FROM_RESULTS = {"instruction", "flexibility_ratio", "flexibility_ratio_interval"}


@pytest.mark.parametrize("kind", PROJECTS)
def test_a_workbook_gives_back_its_request(kind):
    for seed in SEEDS:
        request = random_request(kind, seed)
        again, reply = read(workbook_of(request, empty_result(kind, request)))
        assert again.model_dump(mode="json") == request.model_dump(mode="json"), seed
        assert (reply.kind, reply.warnings) == (kind, [])


def declared(annotation):
    """Every field of every model within a type."""
    if is_typeddict(annotation):
        yield from (("call", name) for name in get_type_hints(annotation))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            if name != "type" and not (annotation is Team and name in FROM_RESULTS):
                yield key(annotation, name)
                yield from declared(field.annotation)
    else:
        for part in get_args(annotation):
            yield from declared(part)


def key(model, name):
    """A field goes by the class that brings it in."""
    owners = [each for each in model.__mro__ if name in getattr(each, "model_fields", ())]
    return owners[-1].__name__, name


def used(value):
    """The fields that differ from their defaults."""
    if isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            if getattr(value, name) != field.default:
                yield key(type(value), name)
                yield from used(getattr(value, name))
    elif isinstance(value, dict):
        yield from (("call", name) for name, each in value.items() if each is not None)
    elif isinstance(value, list):
        for each in value:
            yield from used(each)


def test_the_random_requests_use_every_field():
    """So a field that a model gains fails here until the test above has tried it."""
    wanted = {field for kind in PROJECTS.values() for field in declared(kind.request)}
    tried = {
        field for kind in PROJECTS for seed in SEEDS for field in used(random_request(kind, seed))
    }
    assert wanted - tried == set()
    assert set(get_args(WorkbookKind)) == set(PROJECTS)


def test_a_list_without_a_sheet_is_not_dropped_in_silence():
    class Larger(Model):
        teams: list[Team]

    with pytest.raises(TypeError, match="no sheet for the list teams"):
        columns_of(Larger)


def test_the_table_of_a_plan_gives_back_its_sites_by_itself():
    for seed in range(10):
        request = random_request("assignment", seed)
        # A site table tidies the names in a call mix, as people type them with spaces.
        if any(each.id != each.id.strip() for each in request.call_types):
            continue
        table = export(request, empty_result("assignment", request), "csv").content
        unplanned = [site.model_copy(update={"current_technician": None}) for site in request.sites]
        assert import_sites(table).sites == unplanned, seed
