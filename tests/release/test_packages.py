"""Clones the last commit by its git URL and packs it. Then does the main job outside the checkout, once with the
packages from that feed and once with the clone itself. Run with:  python3 -m pytest -m packaging
"""

import fnmatch
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import manual
import pytest
from conftest import CASES, ROOT, Server, fetch, model, records

import onlinesme

pytestmark = pytest.mark.packaging
each_way = pytest.mark.parametrize("way", ["feed", "git"])

VERSION = onlinesme.__version__
LIBRARIES = ["OnlineSme.OnlineEstimator", "OnlineSme.Client", "OnlineSme.Protos"]

# Our packages come only from the feed and go to a cache of the test's own, so no stale copy is used or left behind.
NUGET_CONFIG = """<configuration>
  <config><add key="globalPackagesFolder" value="cache" /></config>
  <packageSources><clear /><add key="ours" value="{feed}" /><add key="others" value="{others}" /></packageSources>
  <packageSourceMapping>
    <clear />
    <packageSource key="ours"><package pattern="OnlineSme*" /></packageSource>
    <packageSource key="others"><package pattern="*" /></packageSource>
  </packageSourceMapping>
</configuration>"""

PROJECT = """<Project Sdk="Microsoft.NET.Sdk">
  <PropertyGroup>
    <OutputType>Exe</OutputType>
    <TargetFramework>net10.0</TargetFramework>
    <ImplicitUsings>enable</ImplicitUsings>
    <Nullable>enable</Nullable>
    <InvariantGlobalization>true</InvariantGlobalization>
  </PropertyGroup>
  <ItemGroup>{references}</ItemGroup>
</Project>"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=550, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    path = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", ROOT.as_uri(), path)
    run("dotnet", "pack", "--output", "feed", "--nodeReuse:false", cwd=path)
    return path


@pytest.fixture
def user(tmp_path, monkeypatch):
    """A user's folder, with a model and its shots."""
    (tmp_path / "qubit.toml").write_text(model("paper-qubit"))
    shutil.copy(CASES / "paper-qubit/shots.npy", tmp_path)
    records("paper-qubit").astype("float64").tofile(tmp_path / "shots.float64")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def use_feed(clone, folder):
    """Returns the environment in which to install from the feed."""
    others = run("dotnet", "nuget", "locals", "global-packages", "--list", cwd=clone).split(": ", 1)[1].strip()
    (folder / "nuget.config").write_text(NUGET_CONFIG.format(feed=clone / "feed", others=others))
    return {**os.environ, "NUGET_PACKAGES": str(folder / "cache")}


@pytest.fixture(scope="module")
def tools(clone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tool")
    run("dotnet", "tool", "install", "OnlineSme", "--tool-path", "bin", "--source", clone / "feed",
        cwd=folder, env={**os.environ, "NUGET_PACKAGES": str(folder / "cache")})
    return {"feed": folder / "bin/sme", "git": clone / "artifacts/bin/Cli/release/sme"}


@pytest.fixture
def installed_server(tools, way, user):
    server = Server(tools[way], user / "store", "q0=qubit.toml")
    yield server
    server.kill()


def assert_finds_alpha(output):
    """The first two numbers printed are an estimate of alpha, truly 1.2, and its error."""
    value, error = map(float, re.findall(r"\d+\.\d+", output)[:2])
    assert 0.02 < error < 0.05 and abs(value - 1.2) < 4 * error, output


def contents(clone, name):
    return zipfile.ZipFile(clone / "feed" / f"{name}.{VERSION}.nupkg")


def test_packages_are_complete(clone):
    assert len(list(clone.glob("feed/*"))) == 1 + len(LIBRARIES)
    for name in LIBRARIES:
        assert {"README.md", "LICENSE", f"lib/net10.0/{name}.xml"} <= set(contents(clone, name).namelist())
    protos = {f"protos/onlinesme/v1/{path.name}" for path in clone.glob("src/Protos/onlinesme/v1/*.proto")}
    assert protos and protos <= set(contents(clone, "OnlineSme.Protos").namelist())
    assert (clone / "feed" / f"OnlineSme.{VERSION}.nupkg").stat().st_size < 20e6


def test_the_tool_has_a_notice_for_all_that_it_bundles(clone):
    def read(name):
        return contents(clone, "OnlineSme").read(f"tools/net10.0/any/{name}").decode()

    noticed = re.findall(r"`(\S+)`", read("THIRD-PARTY-NOTICES.md"))
    libraries = json.loads(read("sme.deps.json"))["libraries"]
    bundled = [name.split("/")[0] for name, library in libraries.items() if library["type"] == "package"]
    assert bundled and not [name for name in bundled if not any(fnmatch.fnmatch(name, each) for each in noticed)]
    assert "END OF TERMS AND CONDITIONS" in read("licences/OpenTelemetry/LICENSE.TXT")


@each_way
def test_the_tool_estimates_and_serves_its_dashboard(tools, way, installed_server):
    assert run(tools[way], "--version").strip() == VERSION
    run(tools[way], "send", "q0", "shots.npy", "--server", installed_server.address)
    alpha = json.load(fetch(installed_server, "/api/v1/experiments/q0/estimate"))["parameters"][0]
    assert_finds_alpha(f"{alpha['value']} {alpha['standard_error']}")
    assets = re.findall(r'(?:src|href)="([^"#]+\.\w+)"', fetch(installed_server, "/").read().decode())
    assert "main.js" in assets
    for asset in assets:
        assert fetch(installed_server, f"/{asset}").read()


def write_examples(folder, server):
    """Makes a class of each C# block of the manual, named for its page and its place there."""
    shutil.copy(Path(__file__).with_name("Context.cs"), folder)
    directive = re.compile(r"^using [\w.]+;$", re.MULTILINE)
    for page in manual.PAGES:
        for index, block in enumerate(block for block in manual.blocks(page) if block.language == "csharp"):
            name = re.sub(r"\W", "_", f"{page.removesuffix('.md')}_{index}")
            body = manual.redirect(directive.sub("", block.code), server)
            (folder / f"{name}.cs").write_text(
                "\n".join(directive.findall(block.code))
                + f"\nclass {name} {{ public static async Task RunAsync() {{\n{body}\n}} }}\n")


@each_way
def test_csharp_programs_use_the_library_and_the_client(clone, way, user, installed_server):
    write_examples(user, installed_server)
    references = {
        "feed": [f'<PackageReference Include="{name}" Version="{VERSION}" />' for name in LIBRARIES[:2]],
        "git": [f'<ProjectReference Include="{clone}/src/{name}/{name}.csproj" />'
                for name in ("OnlineEstimator", "Client")]}
    (user / "Examples.csproj").write_text(PROJECT.format(references="".join(references[way])))
    run("dotnet", "build", "-c", "Release", "--nodeReuse:false", env=use_feed(clone, user) if way == "feed" else None)
    for example in ("docs_library_0", "src_OnlineEstimator_README_0", "docs_dotnet_client_0"):
        assert_finds_alpha(run("dotnet", "bin/Release/net10.0/Examples.dll", example))


@each_way
def test_python_uses_the_client(clone, way, user, installed_server):
    pip, offline = [sys.executable, "-m", "pip"], ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    if way == "feed":
        run(*pip, "wheel", *offline, "--wheel-dir", "wheels", clone / "clients/python")
    run(*pip, "install", *offline, "--target", "site", "--find-links", "wheels",
        "onlinesme" if way == "feed" else f"git+{ROOT.as_uri()}#subdirectory=clients/python")
    assert list(user.glob(f"site/onlinesme-{VERSION}.dist-info/**/LICENSE"))
    assert (user / "site/onlinesme/py.typed").exists() and (user / "site/onlinesme/v1/ingest_pb2.pyi").exists()

    code = manual.redirect(manual.blocks("clients/python/README.md")[0].code, installed_server)
    output = run(sys.executable, "-c", code, env={**os.environ, "PYTHONPATH": str(user / "site")})
    assert_finds_alpha(output.splitlines()[-1])
