"""Regenerates onlinesme/v1 from src/Protos.

Use protoc 3.21 (Debian 12's protobuf-compiler). Its output runs on protobuf 4.21 and later, while that of a newer
protoc refuses any runtime older than itself.
"""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROTOS = HERE.parents[1] / "src" / "Protos"


def generate(folder: Path) -> None:
    sources = sorted(str(path) for path in PROTOS.glob("onlinesme/v1/*.proto"))
    subprocess.run(["protoc", f"-I{PROTOS}", f"--python_out={folder}", f"--pyi_out={folder}", *sources], check=True)
    for path in folder.glob("onlinesme/v1/*_pb2.py*"):
        path.write_text("# flake8: noqa\n# mypy: ignore-errors\n" + path.read_text())


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
