"""Remake the pictures of the README from its model, and the outputs of the notebooks."""

import re
import tempfile
from pathlib import Path

import nbclient
import nbformat

import faultflow as ff

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def make_pictures(folder: Path) -> None:
    (text,) = re.findall(
        r"```yaml\n(# cooling\.yaml.*?)```", (ROOT / "README.md").read_text(), re.S
    )
    (folder / "cooling.yaml").write_text(text)
    model = ff.load(folder / "cooling.yaml")
    ff.draw(model, time="1y").save(HERE / "tree.svg")
    ff.analyze(model, ff.time_grid(6 * 8760, 438)).plot(HERE / "curve.png")


def run_notebooks(folder: Path) -> None:
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        nbclient.execute(notebook, cwd=folder, timeout=300, record_timing=False)
        for cell in notebook.cells:
            # A warning names the file that raised it, which differs from machine to machine.
            for output in (one for one in cell.get("outputs", ()) if one.get("name") == "stderr"):
                output["text"] = "\n".join(re.findall(r"FaultflowWarning: .*", output["text"]))
        notebook.metadata.pop("language_info", None)
        nbformat.write(notebook, path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        make_pictures(Path(temporary))
        run_notebooks(Path(temporary))
