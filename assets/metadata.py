"""What the UI shows of a table and of a build."""

from collections import Counter
from typing import Any

import dagster as dg

from lto_reports.delivery import DeliveryRecord
from lto_reports.inputs.findings import name_some
from lto_reports.tables.declaration import Table
from lto_reports.warehouse import Build


def describe_table(table: Table) -> dict[str, Any]:
    columns = [
        dg.TableColumn(
            column.name,
            column.kind.value,
            column.description,
            dg.TableColumnConstraints(nullable=column.nullable),
            tags={"rule_531": column.rule_531} if column.rule_531 else None,
        )
        for column in table.columns
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def describe_build(build: Build) -> dict[str, Any]:
    return {**build.figures, "dagster/partition_row_count": build.figures["rows"], **_warnings(build)}


def describe_delivery(record: DeliveryRecord) -> dict[str, Any]:
    outcomes = Counter(member.outcome for member in record.members)
    return {
        "rows": sum(sum(member.rows.values()) for member in record.members),
        "members": len(record.members),
        **{f"members_{outcome}": outcomes[outcome] for outcome in ("delivered", "restated", "unchanged")},
        "target": dg.MetadataValue.path(record.target),
        **_warnings(record),
    }


def _warnings(result: Build | DeliveryRecord) -> dict[str, Any]:
    """As plain text, since a warning can quote the inputs."""
    shown: dict[str, Any] = {"warnings": len(result.warnings)}
    shown |= {
        f"warning_{number}": dg.MetadataValue.text(text) for number, text in enumerate(result.warnings, 1)
    }
    return shown | ({"quarantined": name_some(result.quarantined)} if result.quarantined else {})
