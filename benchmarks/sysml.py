"""Reading SysML: growth with the size of a model, and the vehicle of the v2 specification."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

from measuring import best_seconds, corpus, verdict

import faultflow as ff


def text_of(blocks: int) -> str:
    lines = [
        f"part def B{at} {{ attribute mtbf = {1000 + at} [h]; port p; }}" for at in range(blocks)
    ]
    parts = [f"part b{at} : B{at};" for at in range(blocks)]
    return "\n".join(["package P {", *lines, "part def Plant {", *parts, "}}"])


def xmi_of(blocks: int) -> str:
    value = '<ownedAttribute name="mtbf"><defaultValue value="9000 h"/></ownedAttribute>'
    element = '<packagedElement xmi:type="uml:Class" xmi:id="{0}" name="{0}">{1}</packagedElement>'
    parts = (
        f'<ownedAttribute name="b{at}" type="B{at}" aggregation="composite"/>'
        for at in range(blocks)
    )
    classes = [element.format(f"B{at}", value) for at in range(blocks)]
    return "\n".join(
        ["<uml:Model>", *classes, element.format("Plant", "".join(parts)), "</uml:Model>"]
    )


def growth() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, written in (("plant.sysml", text_of), ("plant.uml", xmi_of)):
            path = Path(folder) / name
            seconds = []
            for blocks in (300, 3000):
                path.write_text(written(blocks))
                seconds.append(best_seconds(partial(ff.load, path), 1))
            print(f"{name}: 300 blocks in {seconds[0]:.2f} s, 3,000 in {seconds[1]:.2f} s")
            verdict("ten times the blocks", seconds[1] / seconds[0], 15)


def vehicle() -> None:
    path = corpus("sysml/SysML_v2_Spec_Annex_A_SimpleVehicleModel.sysml")
    read = partial(ff.load, path, root="PartsTree::vehicle_b")
    print(f"the vehicle has {len(read().components)} components")
    verdict("seconds to read it", best_seconds(read, 3), 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FaultflowWarning)
    growth()
    vehicle()
