"""What scripts and clients rely on may grow, but never shrink: each line of a baseline must still be true.

To add what is new to the baselines:  SME_WRITE_BASELINES=1 python3 -m pytest tests/release/test_surface.py
"""

import inspect
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import command_line
import manual
import pytest
from conftest import CASES, ROOT, fetch, model
from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field
from google.protobuf.descriptor_pb2 import FileDescriptorSet

import onlinesme

QUBIT = CASES / "coarse-bins/model.toml"
AT = ["--at", "alpha=1.2,beta=0.7"]


def keep(name, facts):
    path = Path(__file__).with_name("baselines") / f"{name}.txt"
    promised, facts = set(path.read_text().splitlines()), set(facts)
    if os.environ.get("SME_WRITE_BASELINES"):
        promised |= facts
        path.write_text("".join(f"{line}\n" for line in sorted(promised)))
    assert promised
    assert not promised - facts, "These are gone or changed:\n" + "\n".join(sorted(promised - facts))


def key_paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")


def proto_facts(scope, messages, enums):
    for enum in enums:
        yield from (f"{scope}.{enum.name}.{value.name} = {value.number}" for value in enum.value)
    for message in messages:
        name = f"{scope}.{message.name}"
        yield name
        for field in message.field:
            label = "repeated " if field.label == Field.LABEL_REPEATED else "optional " if field.proto3_optional else ""
            kind = field.type_name[1:] or Field.Type.Name(field.type).removeprefix("TYPE_").lower()
            in_oneof = field.HasField("oneof_index") and not field.proto3_optional
            group = f" in {message.oneof_decl[field.oneof_index].name}" if in_oneof else ""
            yield f"{name}.{field.name} = {field.number}: {label}{kind}{group}"
        yield from proto_facts(name, message.nested_type, message.enum_type)


@pytest.mark.skipif(not shutil.which("protoc"), reason="Needs protoc.")
def test_protos(tmp_path):
    root, compiled = ROOT / "src/Protos", tmp_path / "descriptors"
    subprocess.run(["protoc", f"-I{root}", f"-o{compiled}", *root.glob("onlinesme/v1/*.proto")], check=True)
    facts = []
    for file in FileDescriptorSet.FromString(compiled.read_bytes()).file:
        facts += [f"{file.name} in C#: {file.options.csharp_namespace}"]
        facts += proto_facts(file.package, file.message_type, file.enum_type)
        facts += [f"{file.package}.{service.name}/{call.name}: {'stream ' * call.client_streaming}{call.input_type[1:]}"
                  f" -> {'stream ' * call.server_streaming}{call.output_type[1:]}"
                  for service in file.service for call in service.method]
    keep("protos", facts)


def test_commands_and_options(sme):
    facts = []
    for command in command_line.commands(sme):
        facts.append(command)
        for option, value in command_line.options(sme, command).items():
            choices = value.split("|") if "|" in value else ["VALUE" if value else ""]
            facts += [f"{command} {option} {choice}".strip() for choice in choices]
    keep("commands", facts)


@pytest.fixture(scope="module")
def drifting(sme, server, tmp_path_factory):
    """Shots whose estimate has a warning and an alarm: in a file, and in the experiment `surface`."""
    path = tmp_path_factory.mktemp("shots") / "shots.npy"
    command_line.run(sme, "simulate", QUBIT, *AT, "--shots", 6000, "--step", "alpha=2@3000", "--seed", 1, "--out", path)
    with onlinesme.connect(server.address) as lab:
        lab.create("surface", QUBIT.read_text())
    command_line.run(sme, "send", "surface", path, "--server", server.address)
    return path


def test_json_keys(sme, server, drifting):
    lines = [["fit", QUBIT, drifting], ["check", QUBIT, *AT], ["inspect", drifting],
             ["study", QUBIT, *AT, "--shots", 50, "--replications", 20, "--seed", 1],
             ["watch", "surface", "--once", "--server", server.address], ["list", "--server", server.address]]
    facts = []
    for words in lines:
        for line in command_line.run(sme, *words, "--json", cwd=drifting.parent).splitlines():
            facts += key_paths(json.loads(line), words[0])
    keep("json", facts)


def test_json_keys_of_derived_quantities(sme, drifting):
    path = drifting.with_name("derived.toml")
    path.write_text(QUBIT.read_text() + '[derived]\nperiod = "2 * pi / alpha"\n')
    lines = [["fit", path, drifting], ["check", path, *AT], ["study", path, *AT, "--shots", 50, "--replications", 2]]
    printed = {words[0]: json.loads(command_line.run(sme, *words, "--json", cwd=path.parent)) for words in lines}
    keep("derived", [fact for name, value in printed.items() for fact in key_paths(value.get("derived"), name)])


def test_http_routes(server, drifting):
    """Asks for each route and argument in the manual's table; the server refuses those that it does not know."""
    values = {"estimator": "contrast", "all_runs": "true", "format": "csv", "experiment": "surface", "max_points": 10}
    table = re.findall(r"^\| `(/\S+)` \|(.*?)\|", manual.read("docs/http-api.md"), re.MULTILINE)
    facts = []
    for route, arguments in [("/", ""), ("/healthz", ""), ("/metrics", "")] + [(f"/api/v1{r}", a) for r, a in table]:
        path = route.replace("NAME", "surface")
        with fetch(server, path) as answer:
            facts.append(f"{route} is {answer.headers.get_content_type()}")
            if answer.headers.get_content_type() == "application/json":
                facts += key_paths(json.load(answer), f"{route} has ")
        for name in re.findall(r"`(\w+)`", arguments):
            fetch(server, f"{path}?{name}={values.get(name, 1)}").close()
            facts.append(f"{route} takes {name}")
    keep("http", facts)


def test_model_keys(lab):
    """Puts an unknown word in each place; the error lists the words that belong there."""
    text = model("coarse-bins") + "[estimation]\n"
    wrong = {"top level": "zzzzzz = 1\n" + text, "parameter": text.replace("{ min", "{ zzzzzz = 1, min")}
    wrong |= {table: text.replace(table, f"{table}\nzzzzzz = 1") for table in
              ("[system]", "[[channels]]", "[record]", "[estimation]")}
    choices = {"detection": "[[channels]]", "values": "[record]", "timing": "[record]", "refit": "[estimation]"}
    wrong |= {f"{table} {key}": text.replace(table, f'{table}\n{key} = "zzzzzz"') for key, table in choices.items()}
    wrong |= {place: text.replace('initial_state = "', f'initial_state = "{call} + ') for place, call in
              (("function", "zzzzzz()"), ("method", "t.zzzzzz()"))}
    facts = []
    for place, wrong_text in wrong.items():
        with pytest.raises(onlinesme.ModelError) as refusal:
            lab.create("wrong", wrong_text)
        words = re.findall(r"'([\w-]+)'", str(refusal.value).split("expected", 1)[1].splitlines()[0])
        facts += [f"{place}: {word}" for word in words if word not in ("zzzzzz", place.split()[-1])]
    keep("model", facts)


def signature_facts(name, function):
    arguments = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    yield f"{name}({', '.join(each.name for each in arguments if each.default is each.empty)})"
    for index, each in enumerate(arguments):
        if each.default is not each.empty:
            yield f"{name} takes {each.name}={each.default!r}" + f" at {index}" * (each.kind != each.KEYWORD_ONLY)


def test_python_names():
    facts = list(signature_facts("connect", onlinesme.connect))
    for name in onlinesme.__all__:
        facts.append(name)
        if inspect.isclass(kind := getattr(onlinesme, name)):
            facts += [f"{name} is a {base.__name__}" for base in kind.__mro__[1:-1]]
            for member in [*vars(kind), *vars(kind).get("__annotations__", {})]:
                value = vars(kind).get(member)
                if not member.startswith("_") or member in ("__getitem__", "__enter__"):
                    is_method = inspect.isfunction(value)
                    facts += signature_facts(f"{name}.{member}", value) if is_method else [f"{name}.{member}"]
    keep("python", facts)
