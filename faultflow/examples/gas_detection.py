"""The gas detection system of Carnevali, Cerboni, Montecchi and Vicario, "FaultFlow", section
3.1.1.

The rates are those of the authors' published model, which differ from their Listing 1.
"""

from faultflow.metamodel import Model, ModelBuilder

_LAWS = {
    "A": ("exp(4e-5)", "erlang(3,2e-4)", "exp(1e-4)", "erlang(2,2e-4)"),
    "B": ("exp(1e-4)", "erlang(2,1e-4)", "exp(8e-5)", "erlang(3,1e-4)"),
    "C": ("exp(6e-5)", "erlang(3,1.5e-5)", "exp(1e-4)", "erlang(2,1.5e-5)"),
}


def build() -> Model:
    source = (
        "Gas detection system, after Carnevali, Cerboni, Montecchi and Vicario (FaultFlow, "
        "section 3.1.1)"
    )
    system = ModelBuilder("GasDetectionSystem", time_unit="h", description=source)
    blind = {}
    for place, (letter, laws) in enumerate(_LAWS.items()):
        detector = system.component(f"GasDetector{letter}")
        initiator = detector.component(f"Initiator{letter}")
        owners = (initiator, initiator, detector, detector)
        f = [
            owner.fault(f"F{4 * place + at + 1}", law)
            for at, (owner, law) in enumerate(zip(owners, laws))
        ]
        dead = initiator.failure(f"I{letter}_Failure", when=f[0] | f[1])
        blind[letter] = detector.failure(
            f"GD{letter}_Failure", when=dead & (f[2] | f[3]), delay="uniform(0,24)"
        )
    system.failure("GDS_Failure", when=(blind["A"] & blind["B"]) | blind["C"])
    return system.build()
