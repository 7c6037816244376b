"""multipart/form-data bodies to models."""

import io
from typing import Any, TypeVar, cast

from pydantic import BaseModel, ValidationError
from python_multipart import create_form_parser
from python_multipart.exceptions import FormParserError

from rrm_service.base.problems import Kind, ProblemError
from rrm_service.documents.parsing import validation_problem

_Model = TypeVar("_Model", bound=BaseModel)
_MAX_PARTS = 64


def parse_form(model: type[_Model], body: bytes, content_type: str) -> _Model:
    if not content_type.lower().startswith("multipart/form-data"):
        message = (
            "must be multipart/form-data with a part named file, as from curl -F file=@users.csv"
        )
        raise ProblemError.at("body", message, Kind.UNSUPPORTED_MEDIA_TYPE)
    values: dict[str, Any] = {}

    def keep(raw_name: bytes | None, content: bytes) -> None:
        name = (raw_name or b"").decode(errors="replace")
        if name in values or len(values) >= _MAX_PARTS:
            raise ProblemError.at(name[:60], "is sent twice, or is one part too many")
        binary = name in model.model_fields and model.model_fields[name].annotation is bytes
        values[name] = content if binary else content.decode(errors="replace")

    try:
        parser = create_form_parser(
            {"Content-Type": content_type.encode("latin-1", "replace")},
            lambda part: keep(part.field_name, part.value or b""),
            lambda part: keep(part.field_name, cast(io.BytesIO, part.file_object).getvalue()),
            config={"MAX_MEMORY_FILE_SIZE": len(body)},
        )
        parser.write(body)
        parser.finalize()
    except (FormParserError, ValueError):
        raise ProblemError.at(
            "body", "is not valid multipart/form-data", Kind.MALFORMED_BODY
        ) from None
    # A form sends every value as text, and an empty one for a number or a time that is left out.
    optional = [
        name
        for name, field in model.model_fields.items()
        if not isinstance(field.default, str) and not field.is_required()
    ]
    stated = {name: value for name, value in values.items() if value or name not in optional}
    try:
        return model.model_validate(stated, strict=False)
    except ValidationError as error:
        raise validation_problem(model, error) from None
