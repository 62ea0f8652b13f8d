"""What release 0f32fb6 promised to the users of the package."""

import inspect
import json
import runpy

import stormpy

import pleat


def test_its_program_runs(released):
    assert runpy.run_path(str(released / "program.py"))["chain"].nr_states > 1


def test_each_name_takes_the_arguments_that_it_took(released):
    for path, parameters in json.loads((released / "python.json").read_text()).items():
        item = pleat
        for name in path.split("."):
            item = getattr(item, name)
        if parameters is not None:
            now = inspect.signature(item).parameters
            positional = [name for name in parameters if not name.endswith("=")]
            assert list(now)[: len(positional)] == positional, path
            assert all(name.rstrip("=") in now for name in parameters), path


def test_storm_reads_its_list_of_states(released):
    chain = stormpy.build_model_from_drn[stormpy.RationalFunction](str(released / "upload-states.drn"))
    assert [parameter.name for parameter in chain.collect_all_parameters()] == ["loss"]
    assert len(stormpy.parse_properties((released / "upload-states.props").read_text())) == 2
