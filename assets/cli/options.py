"""Options that several commands share."""

import click

from lto_reports.holds import Hold

from .dates import IsoDate

home_option = click.option(
    "--home", metavar="DIR", help="The home folder. [default: LTO_HOME, else ./lto-data]"
)
date_option = click.option("--date", "trade_date", type=IsoDate(), required=True, help="The trading day.")
exchanges_option = click.option(
    "--exchange",
    "exchange_ids",
    metavar="ID",
    multiple=True,
    help="Only this exchange; may be repeated. [default: all that have subscribers]",
)
accept_option = click.option(
    "--accept",
    metavar="KIND",
    type=click.Choice([kind.value for kind in Hold], case_sensitive=False),
    multiple=True,
    help="Let a day through that is held for this; may be repeated. The hold's message names the kind.",
)
deliver_to_option = click.option(
    "--deliver-to",
    metavar="DIR|s3://BUCKET/PREFIX",
    help="Where members' files go. [default: LTO_DELIVER_TO, else HOME/outbox]",
)
member_reason_option = click.option(
    "--member-reason",
    metavar="TEXT",
    help="What members read in place of --reason, which then goes only into the audit record.",
)
