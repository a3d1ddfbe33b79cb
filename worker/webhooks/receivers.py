"""The entries of FIELDPLAN_WEBHOOKS."""

import base64
import hashlib
import json

from pydantic import BaseModel, ConfigDict, HttpUrl, SecretStr, ValidationError, field_validator

_FORM = '[{"url": "https://...", "secret": "whsec_..."}]'
_FEWEST_SECRET_BYTES = 16


class Receiver(BaseModel):
    """An address that is told of jobs' ends. The URL too may hold a secret."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    url: SecretStr
    secret: SecretStr
    key: str | None = None
    """The name of the API key whose jobs it hears of; by default those of all."""

    @property
    def id(self) -> str:
        """Its name in the database, which a change of the secret leaves as it is."""
        address = json.dumps([self.url.get_secret_value(), self.key])
        return hashlib.sha256(address.encode()).hexdigest()[:32]

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: SecretStr) -> SecretStr:
        try:
            return SecretStr(str(HttpUrl(url.get_secret_value())))
        except ValueError:
            raise ValueError("must be an http:// or https:// address") from None

    @field_validator("secret")
    @classmethod
    def _check_secret(cls, secret: SecretStr) -> SecretStr:
        text = secret.get_secret_value().removeprefix("whsec_").rstrip("=")
        try:
            size = len(base64.b64decode(text + "=" * (-len(text) % 4), validate=True))
        except ValueError:
            size = 0
        if size < _FEWEST_SECRET_BYTES:
            raise ValueError(f"must be whsec_ and {_FEWEST_SECRET_BYTES} or more bytes in base64")
        return secret


def read_receivers(text: str) -> list[Receiver]:
    """The receivers in a JSON text. A ValueError names the entry at fault and quotes no value."""
    try:
        entries = json.loads(text)
    except ValueError:
        entries = None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError(f"must be JSON such as {_FORM}")
    receivers: list[Receiver] = []
    for number, entry in enumerate(entries, start=1):
        try:
            receiver = Receiver.model_validate(entry)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ")
            raise ValueError(f"entry {number}, {fault['loc'][0]}: {cause}") from None
        if any(receiver.id == earlier.id for earlier in receivers):
            raise ValueError(f"entry {number} repeats an earlier url and key")
        receivers.append(receiver)
    return receivers
