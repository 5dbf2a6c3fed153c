import jsonschema
import pytest

from hydro_est.config.document import read_document
from hydro_est.config.schema import generated_files, json_schema
from tests.places import PROJECT


@pytest.mark.parametrize(("file", "text"), generated_files().items(), ids=generated_files())
def test_the_generated_files_are_current(file, text):
    stored = (PROJECT / "config" / file).read_text(encoding="utf-8")
    assert stored == text, "run: ./run python -m hydro_est.config.schema config"


def test_the_schema_takes_the_shipped_studies_and_refuses_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json_schema())
    for path in (PROJECT / "config").rglob("*.yaml"):
        content = read_document(path).content
        validator.validate(content)
        next(iter(content["studies"].values()))["observations"]["unit"] = "mm"
        assert not validator.is_valid(content)
