import json
from contextlib import nullcontext

import jsonschema
import pytest
import yaml
from tools import tidy

import popbench
from popbench._core.shipped import shipped_experiments, shipped_folder
from popbench._experiment.document import Document
from popbench._experiment.schema import json_schema
from popbench._experiment.validation import validate

DATA = "data: towns.csv\n"
MODELS = "models: [linear]\n"
TASKS = "tasks:\n  - {kind: forecast, origins: [2000], horizon: 10}\n"
CODES = ["NG", "NO", "ON", "01001", "NA"]


@pytest.fixture
def run(tmp_path):
    counts = {code: [1e8, 1.3e8, 1.5e8, 1.6e8] for code in CODES}
    tidy([1980, 1990, 2000, 2010], **counts).to_csv(tmp_path / "towns.csv", index=False)

    def run(text, encoding="utf-8"):
        (tmp_path / "e.yaml").write_bytes(text.encode(encoding))
        return popbench.run(tmp_path / "e.yaml")

    return run


def test_codes_that_yaml_would_turn_into_booleans_and_numbers_stay_text(run):
    result = run("data: {source: towns.csv, series: [NG, NO, ON, 01001]}\n" + MODELS + TASKS)
    assert set(result.forecasts["series"]) == set(CODES[:4])


def test_2e8_is_a_number(run):
    result = run(DATA + "models: [{model: logistic, fix: {k: 2e8}}]\n" + TASKS)
    assert set(result.parameters.query("parameter == 'k'")["value"]) == {200_000_000}


def test_anchors_and_merge_keys_work(run):
    tasks = (
        "tasks:\n  - &first {name: a, kind: forecast, origins: [2000], horizon: 10}\n"
        "  - {<<: *first, name: b, origins: [1990]}\n"
    )
    assert run(DATA + MODELS + tasks).forecasts.groupby("task")["year"].max().to_dict() == {
        "a": 2010,
        "b": 2000,
    }


def test_a_list_makes_one_entry_per_value_labelled_by_what_differs(run):
    models = (
        "models: [{model: hyperbolic, fix: {theta: [-0.1, 0.1]}}, {model: linear, history: 10}]\n"
    )
    assert set(run(DATA + models + TASKS).leaderboard["model"]) == {
        "hyperbolic (theta=-0.1)",
        "hyperbolic (theta=0.1)",
        "linear",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_however_the_file_was_saved(run, encoding):
    text = ("name: São Tomé\n" + DATA + MODELS + TASKS).replace("\n", "\r\n")
    assert run(text, encoding).metadata["name"] == "São Tomé"


def task(text):
    return f"{DATA}{MODELS}tasks:\n  - {{{text}}}\n"


LAUGHS = "x-0: &a0 [1, 1]\n" + "".join(f"x-{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))
WIDE = list(range(50))
FAULTS = {
    "": "line 1: the file is empty",
    DATA + MODELS + TASKS + MODELS: "'models' is given twice, on line 2 and line 5",
    DATA
    + "modles: [linear]\n"
    + TASKS: "line 2: 'modles' is not a key here. Did you mean 'models'",
    DATA + "models:\n  - linear\n  - logistc\n" + TASKS: "line 4: .* Did you mean 'logistic'",
    DATA + "models: [{model: linear, histroy: 3}]\n" + TASKS: "line 2: .* mean 'history'",
    DATA + "models: [{model: logistic, fix: {K: 1}}]\n" + TASKS: "line 2: .* mean 'k'",
    DATA + "models: [linear, linear]\n" + TASKS: "two models are labelled 'linear'",
    DATA + MODELS + TASKS + "metrics: [mapee]": "line 5: .* Did you mean 'mape'",
    "data: {source: towns.csv, series: [NGG]}\n" + MODELS + TASKS: "line 1: .*NG",
    "data: lost.csv\n" + MODELS + TASKS: "line 1: lost.csv",
    "name: x\ndata:towns.csv\n" + MODELS + TASKS: "line 2: put a space after 'data:'",
    DATA + "models:\n- naive\n-linear\n" + TASKS: "line 4: put a space after '-'",
    DATA + "models: [linear\n" + TASKS: "line 3: this is not valid YAML",
    DATA + "models: !!python/object/apply:print [1]\n" + TASKS: "line 2: the tag .* not allowed",
    task("kind: forcast"): "line 4: .* Did you mean 'forecast'",
    task("kind: intercensal, censuses: [1991, 2006-02-30]"): "line 4: .*2006-02-30 is not a day",
    task("kind: intercensal, censuses: [1980, 2001]"): "line 4: .* no observation in 2001",
    task(
        "kind: forecast, train: [1980, 2000], test: [1995, 2010]"
    ): "line 4: .* after the training",
    task("kind: forecast, origins: [1950], horizon: 5"): "line 4: .* up to the origin 1950",
    task("kind: forecast, origins: [2010], horizon: 5"): "line 4: .* nothing to score",
    task("kind: forecast, origins: [2000], horizon: 100000"): "line 4: horizon: .* 500",
    task("kind: projection, to: 2005"): "line 4: .* not in the future",
    task("kind: projection, to: 9999"): "line 4: .* more than 500 years",
    LAUGHS + DATA + MODELS + TASKS: "aliases expand to over",
    "data: " + "[" * 5000: "nested more than",
    f"{DATA}models: [{{model: logistic, fix: {{k: {WIDE}, r: {WIDE}}}}}]\n{TASKS}": "2,500 models",
}


@pytest.mark.parametrize(("text", "message"), FAULTS.items(), ids=FAULTS.values())
def test_a_fault_is_named_with_its_place(run, cache_folder, text, message):
    with pytest.raises(popbench.InputError, match=message) as caught:
        run(text)
    assert "e.yaml, line" in str(caught.value)
    assert not list(cache_folder.iterdir())


def test_a_table_with_one_date_for_each_series_is_refused(shared):
    data = shared / "files/nigeria_states_2006.csv"
    with pytest.raises(popbench.InputError, match="only one date"):
        popbench.run("nigeria", data=data)


def test_the_recorded_experiment_runs_again(run):
    models = (
        "models: [{model: logistic, bounds: {k: [2e8, null]}}, {model: linear, history: [0, 10]}]"
    )
    first = run(f"{DATA}{models}\n{TASKS}")
    assert run(yaml.safe_dump(first.metadata["experiment"])).forecasts.equals(first.forecasts)


SCHEMA = json.loads((shipped_folder() / "experiment.schema.json").read_bytes())


def rules(schema):
    """Drop what differs between versions of pydantic and binds nobody."""
    if isinstance(schema, list):
        return [rules(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    kept = {key: rules(value) for key, value in schema.items() if key not in ("title", "default")}
    return {k: v for k, v in kept.items() if (k, v) != ("additionalProperties", True)}


def test_the_published_schema_is_current_in_every_rule():
    assert rules(SCHEMA) == rules(json_schema())


@pytest.mark.parametrize(
    ("change", "valid"),
    [
        ({}, True),
        ({"models": "linear", "metrics": "mape", "peers": "none", "by": ["age", "sex"]}, True),
        (
            {"models": [{"model": "logistic", "bounds": {"k": [None, 4e8]}, "history": [9, 20]}]},
            True,
        ),
        ({"data": {"source": "a.csv", "series": ["01001"], "basis": "count"}}, True),
        ({"yardstick": {"forecasts": "un_projection", "label": "UN"}}, True),
        ({"tasks": {"kind": "intercensal", "censuses": "all", "closure": True}}, True),
        ({"tasks": [{"kind": "projection", "to": 2050, "on": "12-31", "control": "c.csv"}]}, True),
        ({"x-anchors": [1]}, True),
        ({"modles": ["linear"]}, False),
        ({"models": []}, False),
        ({"seed": -1}, False),
        ({"by": ["race"]}, False),
        ({"data": {"source": "a.csv", "basis": "guess"}}, False),
        ({"data": {"source": "a.csv", "seires": "A"}}, False),
        ({"tasks": [{"kind": "forecast", "horizn": 3}]}, False),
        ({"tasks": [{"kind": "forecast", "origins": [2000], "horizon": 501}]}, False),
        ({"tasks": [{"kind": "hindcast"}]}, False),
        ({"tasks": [{"kind": "intercensal", "censuses": "some"}]}, False),
        ({"tasks": [{"name": "no kind"}]}, False),
    ],
)
def test_the_published_schema_and_popbench_accept_and_refuse_the_same(change, valid):
    experiment = {"data": "a.csv", "models": ["linear"], "tasks": [{"kind": "fit"}]} | change
    assert jsonschema.Draft202012Validator(SCHEMA).is_valid(experiment) == valid
    with nullcontext() if valid else pytest.raises(popbench.InputError):
        validate(Document(experiment))


@pytest.mark.parametrize("name", shipped_experiments())
def test_the_shipped_experiments_meet_the_published_schema(name):
    jsonschema.validate(yaml.safe_load(shipped_experiments()[name].read_bytes()), SCHEMA)
