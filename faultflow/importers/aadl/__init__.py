"""AADL with its error annex, EMV2.

`core` and `annex` parse, `instances` builds the tree of components, and `propagation` and `states`
translate the failure logic backwards from the root.
"""
