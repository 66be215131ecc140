"""The error types and state machines that the EMV2 standard declares in advance."""

_SUBTYPES = {
    "": "ServiceError ItemTimingError SequenceTimingError ServiceTimingError ItemValueError "
    "SequenceValueError ServiceValueError ReplicationError ConcurrencyError",
    "ServiceError": "ItemOmission ServiceOmission SequenceOmission ItemCommission ServiceCommission "
    "SequenceCommission",
    "SequenceOmission": "TransientServiceOmission LateServiceStart EarlyServiceTermination BoundedOmissionInterval",
    "SequenceCommission": "EarlyServiceStart LateServiceTermination",
    "ItemTimingError": "EarlyDelivery LateDelivery",
    "SequenceTimingError": "HighRate LowRate RateJitter",
    "ServiceTimingError": "DelayedService EarlyService",
    "ItemValueError": "UndetectableValueError DetectableValueError",
    "DetectableValueError": "OutOfRange OutOfBounds",
    "OutOfRange": "BelowRange AboveRange",
    "SequenceValueError": "BoundedValueChange StuckValue OutOfOrder",
    "ServiceValueError": "OutOfCalibration",
    "ReplicationError": "AsymmetricReplicatesError SymmetricReplicatesError",
    **{
        f"{side}{parent}": " ".join(side + child for child in children.split())
        for side in ("Asymmetric", "Symmetric")
        for parent, children in (
            ("ReplicatesError", "Value Timing Omission"),
            ("Value", "ApproximateValue ExactValue"),
            ("Omission", "ItemOmission ServiceOmission"),
        )
    },
    "ConcurrencyError": "RaceCondition MutExError",
    "RaceCondition": "ReadWriteRace WriteWriteRace",
    "MutExError": "Deadlock Starvation",
}
_OTHER_NAMES = {
    "ServiceError, TimingRelatedError, ValueRelatedError, ReplicationError, ConcurrencyError": "CommonErrors",
    "ItemTimingError, SequenceTimingError, ServiceTimingError": "TimingRelatedError",
    "ItemValueError, SequenceValueError, ServiceValueError": "ValueRelatedError",
    "ItemTimingError": "TimingError",
    "SequenceTimingError": "RateError",
    "HighRate": "EarlyData",
    "LowRate": "LateData",
    "ServiceTimingError": "ServiceTimeShift",
    "ItemValueError": "ValueError IncorrectValue ValueCorruption BadValue",
    "SequenceValueError": "SequenceError",
    "UndetectableValueError": "SubtleValueError",
    "DetectableValueError": "BenignValueError SubtleValueCorruption",
    "AsymmetricValue": "InconsistentValue AsymmetricTransmissive",
    **{
        f"Asymmetric{end}": f"Inconsistent{end}"
        for end in ("Timing", "Omission", "ItemOmission", "ServiceOmission")
    },
}
_FIRST = "FirstFailure", "Operational", "Failure", "Degraded"
_SECOND = "SecondFailure", "Degraded", "Failure", "FailStop"
_FAILS = "FailureTransition", "Operational", "Failure"
_RECOVERS = "RecoveryTransition"
_MACHINES = {
    "FailStop": ("FailStop", [(*_FAILS, "FailStop")]),
    "DegradedFailStop": ("Degraded FailStop", [_FIRST, _SECOND]),
    "FailAndRecover": (
        "Failed",
        [(*_FAILS, "Failed"), (_RECOVERS, "Failed", "Recovery", "Operational")],
    ),
    "DegradedRecovery": (
        "Degraded FailStop",
        [_FIRST, _SECOND, (_RECOVERS, "Degraded", "Recovery", "Operational")],
    ),
    "PermanentTransientFailure": (
        "FailedTransient FailedPermanent",
        [
            (
                "FailTransition",
                *_FAILS[1:],
                "(FailedTransient with EMV2::TransientFailureRatio, FailedPermanent with others)",
            ),
            (_RECOVERS, "FailedTransient", "Recovery", "Operational"),
        ],
    ),
    "FailRecoveryFailure": (
        "Failed FailStop",
        [
            (*_FAILS, "Failed"),
            (
                _RECOVERS,
                "Failed",
                "Recovery",
                "(Operational with EMV2::RecoveryFailureRatio, FailStop with others)",
            ),
        ],
    ),
}


def error_library() -> str:
    lines = ["package ErrorLibrary public annex EMV2 {** error types"]
    for parent, children in _SUBTYPES.items():
        lines += [f"{child}: type {parent and f'extends {parent}'};" for child in children.split()]
    for members, names in _OTHER_NAMES.items():
        lines += [f"{name}: type set {{{members}}};" for name in names.split()]
    lines.append("end types;")
    for name, (states, transitions) in _MACHINES.items():
        lines.append(f"error behavior {name} events Failure: error event; Recovery: recover event;")
        lines += [
            "states Operational: initial state;",
            *(f"{state}: state;" for state in states.split()),
        ]
        lines += [
            "transitions",
            *("{}: {} -[{}]-> {};".format(*one) for one in transitions),
            "end behavior;",
        ]
    return "\n".join([*lines, "**}; end ErrorLibrary;"])
