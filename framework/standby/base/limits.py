"""The sizes past which input is refused. They are far above real use, and keep a refusal quick."""

FILE_BYTES = 50_000_000
# Components and blocks together.
PARTS = 250_000
# Blocks within blocks.
NESTING = 2_500
# Laws within laws, and lists within lists in a file.
VALUE_NESTING = 30
# The inputs of one block's gates.
GATE_INPUTS = 10_000_000
