"""Model-to-model rules: from the metamodel to the formalism of each engine."""
