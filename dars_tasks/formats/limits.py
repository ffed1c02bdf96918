"""The sizes past which an input is refused. Each is far above real use, and docs/reference/inputs.md lists them."""

REQUIREMENTS = 10_000
COLUMNS = 16_384  # as many as a sheet of Excel has
CELL_CHARACTERS = 1_000_000
ID_CHARACTERS = 1_000
LINE_BYTES = 16 * 2**20
LARGE_TABLE_BYTES = 16 * 2**30  # per file of a table that is read in batches, decompressed
UNPACKED_IN_MEMORY_BYTES = 4 * 2**30  # the same, in a format that must be held whole, such as JSON Lines
TABLE_BYTES = 256 * 2**20  # per file of a table that is read whole, decompressed
WORKBOOK_BYTES = 2**30  # a workbook is unpacked in memory
SHEET_CELLS = 30_000_000  # rows times columns, of a sheet that is mostly blank
COMPRESSION_RATIO = 300  # applies past RATIO_FREE_BYTES, so that a zip bomb is refused long before it is unpacked
RATIO_FREE_BYTES = 128 * 2**20
LARGEST_NUMBER = 1e15
HEADER_ROWS = 100  # how far below the skipped rows the header may be
