"""AADL with its error annex, EMV2.

`core` and `annex` parse, and `instances` builds the tree of components. `properties` and `wiring`
find what each association and connection refers to. `translation`, `propagation` and `states` turn the
failure logic into gates, backwards from the `tops`.
Whatever is not used as it is written goes to the `account`.
"""
