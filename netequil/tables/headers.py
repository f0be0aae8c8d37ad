"""What a header means."""

from netequil.tables.schema import Schema


def is_column(header: str, schema: Schema) -> bool:
    """Whether it names a column of the schema, with or without a unit."""
    return schema.column(schema.spelling(header)) is not None
