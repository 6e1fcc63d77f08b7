"""Every name of the release is still there: imports, arguments, flags, and what each design declares."""

import inspect
from importlib import import_module

import papermill
import pytest
from helpers import ROOT
from released.support import DESIGNS, fit_without_sampling, run, stored

import nbkit
from nbkit import designs

IMPORTS = stored("inventory/imports.json")
FLAGS = stored("inventory/flags.json")


def inventory(design):
    return stored(f"inventory/designs/{design}.json")


def missing(released, found):
    return [name for name in released if name not in found]


def test_the_package_lists_its_released_names():
    assert not missing(IMPORTS["nbkit"], nbkit.__all__)


@pytest.mark.parametrize("module", IMPORTS)
def test_a_module_has_its_released_names(module):
    assert not missing(IMPORTS[module], dir(import_module(module)))


def callables():
    for module, names in IMPORTS.items():
        for name, arguments in names.items():
            if arguments is not None:
                yield module, name


@pytest.mark.parametrize(("module", "name"), list(callables()))
def test_a_function_or_class_takes_its_released_arguments(module, name):
    released = IMPORTS[module][name]
    signature = inspect.signature(getattr(import_module(module), name))

    # Each argument is given its own name as its value, which shows where it lands.
    by_position = signature.bind_partial(*released["in_order"]).arguments
    assert by_position == {argument: argument for argument in released["in_order"]}
    for arguments in released["in_order"] + released["by_keyword"], released["required"]:
        keywords = {argument: argument for argument in arguments}
        assert signature.bind(**keywords).arguments == keywords


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_takes_its_released_flags(command):
    line = []
    for flag, kind in FLAGS[command].items():
        line += [flag, "1"] if kind == "value" else [flag]
    # The whole line is parsed before --help is answered, and an unknown flag is refused then.
    assert f"nbkit {command}" in run(command, *line, "--help").out
    run(command, *line, "--no-such-flag", "--help", status=2)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_design_has_its_released_tables_and_columns(design):
    tables = {table.name: table for table in designs.get(design).tables}
    released = inventory(design)["tables"]
    assert not missing(released, tables)
    for name, columns in released.items():
        assert not missing(columns, [column.name for column in tables[name].columns]), name


@pytest.mark.parametrize("design", DESIGNS)
def test_a_design_has_its_released_priors_quantities_and_engines(design):
    declared, released = designs.get(design), inventory(design)
    assert not missing(released["priors"], [number.name for prior in declared.priors for number in prior.numbers])
    assert not missing(released["quantities"], [quantity.name for quantity in declared.quantities])
    assert not missing(released["engines"], declared.engines)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_design_has_its_released_options_and_their_choices(design):
    options = {option.name: option for option in designs.get(design).options}
    released = inventory(design)["options"]
    assert not missing(released, options)
    for name, choices in released.items():
        assert not missing(choices, options[name].choices), name


@pytest.mark.parametrize("design", DESIGNS)
def test_a_design_has_its_released_sections_and_their_settings(design):
    fit = fit_without_sampling(design)
    for section, settings in inventory(design)["sections"].items():
        nbkit.show(fit, section, **settings)
        with pytest.raises(nbkit.InputError, match="no_such_setting"):  # so a lost setting would have been refused
            nbkit.show(fit, section, no_such_setting=1)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_simulator_takes_its_released_settings(design, tmp_path):
    line = []
    for name, value in inventory(design)["simulate"].items():
        line += ["--set", f"{name}={value}"]
    run("simulate", design, "--out", tmp_path, *line)
    assert (tmp_path / "truth.csv").is_file()


@pytest.mark.parametrize("design", DESIGNS)
def test_a_designs_notebooks_have_the_released_parameters(design):
    for name in inventory(design)["notebooks"]:
        parameters = papermill.inspect_notebook(str(ROOT / "notebooks" / name))
        assert not missing(["species", "year", "data", "priors", "options", "seed"], parameters), name
