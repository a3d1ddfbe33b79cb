"""What a program written against one record of the interface would miss in another."""

LOWER_LIMITS = {"minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"}
UPPER_LIMITS = {"maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"}
OTHER_LIMITS = {"pattern", "multipleOf", "uniqueItems"}
PARTS = {"items", "additionalProperties", "propertyNames"}
COMPARED_APART = {"flows", "properties", "required", "enum", "const", "discriminator", "default"}
WIDER_TYPES = {("integer", "number"), ("int", "float")}
# An option of a command may become text that a model reads. The routes show that model's limits.
WIDER_TYPES |= {(each, "str") for each in ("int", "float", "choice")}


def losses(old, new):
    """A sentence for each loss."""
    found = []
    for name, entry in old.items():
        found += _losses(entry, new.get(name), name, entry["flows"])
    return found


def _losses(old, new, place, flows):
    if new is None:
        return [f"{place} is gone"]
    if isinstance(old, bool) or isinstance(new, bool):
        return [] if new is True or old in (False, new) else [f"{place} admits less"]
    found = []
    if "default" in old and not _keeps_default(old["default"], new.get("default")):
        found.append(f"{place} has another default")
    old_forms, new_forms = _forms(old), _forms(new)
    for form in old_forms:
        # The closest form of the same type tells best what has changed.
        alike = [each for each in new_forms if _kind(each) == _kind(form)] or new_forms
        found += min((list(_form_losses(form, each, place, flows)) for each in alike), key=len)
    if "out" in flows and old:
        kinds = {_kind(each) for each in new_forms} - {_kind(each) for each in old_forms}
        found += [f"{place} may be {kind}" for kind in kinds if not str(kind).startswith("#")]
    return found


def _keeps_default(old, new):
    """A default that is an object may gain fields."""
    if isinstance(old, dict) and isinstance(new, dict) and old:
        return all(_keeps_default(value, new.get(key)) for key, value in old.items())
    return old == new


def _forms(schema):
    options = schema.get("anyOf") or schema.get("oneOf")
    return [form for each in options for form in _forms(each)] if options else [schema]


def _kind(form):
    return form.get("$ref") or form.get("type")


def _values(form):
    return [form["const"]] if "const" in form else form.get("enum")


def _form_losses(old, new, place, flows):
    for key in old.keys() - LOWER_LIMITS - UPPER_LIMITS - OTHER_LIMITS - PARTS - COMPARED_APART:
        is_wider = key == "type" and flows == ["in"] and (old[key], new.get(key)) in WIDER_TYPES
        if new.get(key) != old[key] and not is_wider:
            yield f"{place} has another {key}"
    if _values(new) is not None:
        lost = [each for each in _values(old) or ["any other"] if each not in _values(new)]
        yield from (f"{place} lacks the value {each}" for each in lost)
    for name, field in old.get("properties", {}).items():
        yield from _losses(field, new.get("properties", {}).get(name), f"{place}: {name}", flows)
    for key in PARTS & new.keys():
        # A result that forbids unknown fields takes nothing from those who read it.
        if key in old or "in" in flows:
            yield from _losses(old.get(key, True), new[key], f"{place}: {key}", flows)
    was_required, is_required = (set(each.get("required", [])) for each in (old, new))
    if "out" in flows:
        yield from (f"{place}: {name} may be missing" for name in was_required - is_required)
    if "in" in flows:
        yield from (f"{place}: {name} is required" for name in is_required - was_required)
        for key in new.keys() & (LOWER_LIMITS | UPPER_LIMITS | OTHER_LIMITS):
            if _is_narrower(key, old, new[key]):
                yield f"{place} has a narrower {key}"


def _is_narrower(key, old, limit):
    # An inclusive limit admits all that an exclusive one at the same number does.
    before = old.get(key, old.get(f"exclusive{key.capitalize()}"))
    if before is None or key in OTHER_LIMITS:
        return limit != before
    return limit > before if key in LOWER_LIMITS else limit < before
