"""Bounds on the inputs, above anything real. They keep memory flat and every sum inside 64 bits."""

MAX_LINE_BYTES = 1 << 20
MAX_FIELD_BYTES = 1_024
MAX_COLUMNS = 1_000
MAX_TITLE_ROWS = 50

# A reference table, or any workbook, once unpacked. A compressed log may pass it by the ratio alone.
MAX_UNPACKED_BYTES = 64 << 20
MAX_COMPRESSION_RATIO = 200
MAX_WORKBOOK_CELLS = 10_000_000
MAX_SMALL_TABLE_ROWS = 5_000_000
# A Parquet file may pass the limit of a small table by this ratio alone.
MAX_ROWS_PER_BYTE = 50

# Where reading a file stops, so that a flood is refused in seconds.
MAX_BLANK_ROWS = 1_100_000  # more than the rows that have values. A spreadsheet can leave 1,048,576
MAX_RAGGED_ROWS = 100_000
MAX_DAMAGED_ROWS = 100_000  # if no quarantine could contain the damage
MAX_DAMAGED_ROWS_UNBROKEN = 1_000_000  # from the start of the file, with no sound row among them

MAX_PRICE_DOLLARS = 10_000_000
MAX_SIZE = 1_000_000_000
MIN_LEGS = 2
MAX_LEGS = 13
MAX_OPTION_RATIO = 10_000
MAX_STOCK_RATIO = 1_000_000

MAX_MEMBERS = 10_000
MAX_MEMBER_ID_LENGTH = 64
