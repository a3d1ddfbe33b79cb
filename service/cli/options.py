"""Options that are listed as data, so that commands can share them."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from service.api.faults import field_errors
from service.cli.errors import InputError
from service.cli.terminal import printable
from service.imports.errors import FileError
from solver_core.schema import Model

Parameters = TypeVar("Parameters", bound=Model)

MOST_FAULTS_SHOWN = 20


def flag(name: str) -> str:
    """The option for a field or a parameter."""
    return "--" + name.rstrip("_").replace("_", "-")


def option(name: str, kind: Any, text: str, panel: str, **details: Any) -> inspect.Parameter:
    """An option whose value is None unless it is given."""
    described = typer.Option(flag(name), help=text, rich_help_panel=panel, **details)
    annotation = Annotated[kind | None, described]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def parameter_option(name: str, field: FieldInfo, panel: str) -> inspect.Parameter:
    """An import's parameter. Its value stays text, so that the model checks it as in a query."""
    text = as_options(" ".join((field.description or "").split())).replace("`", "'")
    if field.annotation is bool:
        return option(name, bool, text, panel)
    kinds = get_args(field.annotation)
    choices = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    if choices := ["true", "false"] if bool in kinds else choices:
        text += f" One of: {', '.join(choices)}."
    kind = list[str] if get_origin(field.annotation) is list else str
    return option(name, kind, text, panel, metavar="VALUE")


def with_options(
    command: Callable[..., None], options: Iterable[inspect.Parameter]
) -> Callable[..., None]:
    """Show Typer these options in place of the command's `**options`."""
    signature = inspect.signature(command)
    parameters = [*list(signature.parameters.values())[:-1], *options]
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def parameters_of(model: type[Parameters], options: Mapping[str, Any]) -> Parameters:
    """The model of those options that are its fields and were given."""
    given = {
        field.alias or name: options[name]
        for name, field in model.model_fields.items()
        if options.get(name) is not None
    }
    try:
        return model.model_validate(given)
    except ValidationError as error:
        fault = field_errors(error, model)[0]
        raise InputError(f"{flag(fault.pointer.split('/')[1])}: {fault.detail}") from None


def as_options(message: str) -> str:
    """An import's message, with the parameters that it names in backticks spelled as options."""
    return re.sub(r"`([a-z_]+)`", lambda found: flag(found[1]), message)


def explain(error: FileError) -> InputError:
    """An import's refusal, for the terminal."""
    lines = [as_options(line) for line in (error.detail, *error.faults[1:MOST_FAULTS_SHOWN])]
    if error.file_name is not None:
        lines[0] = f"{error.file_name}: {lines[0]}"
    return InputError("\n  ".join(map(printable, lines)))
