"""AADL with its error annex, EMV2.

`core` and `annex` parse, and `instances` builds the tree of components. `properties` and `wiring`
find what each association and connection refers to. `propagation` and `states` translate the failure
logic backwards from each top. Whatever is not used as it is written goes to the `account`.
"""
