"""The electric-field integral equation on the walls of a honeycomb, after Epp and Stanton (docs/other-methods.md).

It uses no guide modes and none of the engine's matrices, so it does not share the engine's mistakes.
"""
