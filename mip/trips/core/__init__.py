"""The trusted core: all that must be right for a bound to hold.

The rest of the solver only proposes: duals, cuts, decisions and tactics. Whatever it proposes, a
``Node`` changes only by an operation of this folder, which keeps the node's promise true.
"""
