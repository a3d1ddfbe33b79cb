"""Adds this release's public interface to releases/: python -m tests.interface.record

Run it once for each release, and commit what it writes. The record of a published release never
changes: test_releases.py holds every later release to it.

Each route, schema, command, function and model is one entry in the form of a JSON schema. Its
`flows` say whether programs send it (`in`), receive it (`out`), or both.
"""

import inspect
import json
import re
from pathlib import Path

import typer
from pydantic import BaseModel

import fieldplan
from service.api.write_spec import spec_text
from service.cli.main import app
from service.settings import Settings

RELEASES = Path(__file__).with_name("releases")
PROSE = {"description", "title", "examples", "example", "summary"}


def interface():
    """What the code offers today."""
    entries = [
        *of_spec(json.loads(spec_text())),
        *of_command("fieldplan", typer.main.get_command(app)),
        *of_settings(),
        *of_package(),
    ]
    found = {name: {"flows": flows, **without_prose(schema)} for name, flows, schema in entries}
    return json.loads(json.dumps(found, default=str))


def without_prose(schema):
    if isinstance(schema, list):
        return [without_prose(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    kept = {key: without_prose(value) for key, value in schema.items() if key not in PROSE}
    if "properties" in schema:  # A field may be called `title`.
        kept["properties"] = {key: without_prose(x) for key, x in schema["properties"].items()}
    return kept


def with_fields(fields, **more):
    """An object's schema, from the name, the need and the schema of each field."""
    required = [name for name, is_required, _ in fields if is_required]
    return {"properties": {name: each for name, _, each in fields}, "required": required, **more}


def referred_to(start, schemas):
    """The names of the schemas that can be reached from the start."""
    found, waiting = set(), [start]
    while waiting:
        names = set(re.findall(r'"\$ref": "[^"]*/(\w+)"', json.dumps(waiting.pop()))) - found
        found |= names
        waiting += [schemas[name] for name in names]
    return found


def of_spec(spec):
    routes = []
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            fields = [
                (f"{each['in']} {each['name']}", each.get("required"), each["schema"])
                for each in operation.get("parameters", [])
            ]
            body = operation.get("requestBody", {})
            fields += [("body", body.get("required"), by_media_type(body))] if body else []
            names = {key: operation.get(key) for key in ("operationId", "tags")}
            routes.append((f"{method.upper()} {path}", ["in"], with_fields(fields, **names)))
            for status, answer in operation["responses"].items():
                schema = by_media_type(answer)
                schema["properties"] |= {f"header {x}": {} for x in answer.get("headers", {})}
                routes.append((f"{method.upper()} {path} answer {status}", ["out"], schema))
    yield from routes
    schemas = spec["components"]["schemas"]
    used = {
        flow: referred_to([each for _, flows, each in routes if flow in flows], schemas)
        for flow in ("in", "out")
    }
    for name, schema in schemas.items():
        yield f"schema {name}", [flow for flow in used if name in used[flow]], schema
    for name, scheme in spec["components"].get("securitySchemes", {}).items():
        yield f"security {name}", ["in"], scheme


def by_media_type(message):
    content = message.get("content", {})
    return with_fields([(media, False, each.get("schema", {})) for media, each in content.items()])


def of_command(name, command):
    fields = []
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        facts = {
            "enum": getattr(each.type, "choices", None),
            "minimum": getattr(each.type, "min", None),
            "maximum": getattr(each.type, "max", None),
            "default": each.default,
            "repeats": each.multiple or each.nargs < 0 or None,
        }
        schema = {key: value for key, value in facts.items() if value is not None}
        schema["type"] = each.type.name.removesuffix(" range")
        flags = [*each.opts, *each.secondary_opts]
        names = [f"argument {arguments.index(each) + 1}"] if each in arguments else flags
        fields += [(flag, each.required, schema) for flag in names]
    yield f"command {name}", ["in"], with_fields(fields)
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from of_command(f"{name} {word}", subcommand)


def of_settings():
    schema, prefix = Settings.model_json_schema(), Settings.model_config["env_prefix"]
    fields = [
        (prefix + name.upper(), name in schema.get("required", []), each)
        for name, each in schema["properties"].items()
    ]
    yield "settings", ["in"], with_fields(fields)


def of_package():
    models = {}
    for name in fieldplan.__all__:
        value = getattr(fieldplan, name)
        if isinstance(value, type) and issubclass(value, BaseModel):
            flow = "in" if name.endswith("Request") else "out"
            schema = value.model_json_schema(by_alias=False)
            for part, each in schema.pop("$defs", {}).items():
                models.setdefault(part, (set(), each))[0].add(flow)
            yield f"fieldplan.{name}", [flow], schema
        elif isinstance(value, type) and issubclass(value, Exception):
            yield f"fieldplan.{name}", ["out"], {"bases": [x.__name__ for x in value.__bases__]}
        else:
            yield f"fieldplan.{name}", ["in"], of_signature(inspect.signature(value, eval_str=True))
    for name, (flows, schema) in models.items():
        yield f"model {name}", sorted(flows), schema


def of_signature(signature):
    def named(annotation):
        """Without modules, since those are internal."""
        return re.sub(r"(\w+\.)+", "", inspect.formatannotation(annotation))

    fields = []
    for position, each in enumerate(signature.parameters.values()):
        schema = {"type": named(each.annotation), "passed": each.kind.name}
        schema |= {} if each.kind == each.KEYWORD_ONLY else {"position": position}
        schema |= {} if each.default is each.empty else {"default": each.default}
        fields.append((each.name, each.default is each.empty, schema))
    return with_fields(fields, returns=named(signature.return_annotation))


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in interface().items()]
    with (RELEASES / f"{fieldplan.__version__}.json").open("x", encoding="utf-8") as record:
        record.write("{\n" + ",\n".join(lines) + "\n}\n")
