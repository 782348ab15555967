"""Python's half of the exported locks.

Go embeds these files and runs them in order. Each gets the earlier ones as globals,
so their imports of each other are only for the type checker. They stay out of
sys.modules, whose members Python empties while finalizers may still take locks.
"""
