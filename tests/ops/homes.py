"""Small homes, and the command line run on them."""

import json
import shutil
from datetime import date

from click.testing import CliRunner

from lto_assets.cli import main
from tests.support.inputs import write_home
from tests.support.scenario import scenario

MONDAY, TUESDAY, WEDNESDAY = date(2024, 8, 12), date(2024, 8, 13), date(2024, 8, 14)
RACE = """
    0       order  R  ALD1  sell 10 @1.25
    .       away   XCBO  1.15x20 1.30x15
    50_123  order  W  DGW1  buy  10 @1.25  ioc
    .       trade  R  W  10
    51_357  order  L  CED1  buy  {size} @1.25  ioc
"""
DAMAGED_VALUE = "seventeen"


def land(root, trade_date=MONDAY, *, exchange="emerald", size=5, damaged=False):
    """Land a day on which CEDAR misses a race in XYZ and in ABC. Damage is confined to ABC.

    Reference data that is there already stays as it is. Files appear whole, as a daemon may be looking.
    """
    log = RACE.format(size=size)
    inputs = scenario(log, ABC=log, exchange=exchange, trade_date=trade_date)
    if damaged:
        inputs.events[-1]["qty"] = DAMAGED_VALUE
    staging = root.parent / f"{root.name}-staging"
    write_home(staging, inputs)
    if not (root / "reference").exists():
        shutil.copytree(staging / "reference", root / "reference")
    folder = root / "landing" / exchange / str(trade_date)
    shutil.rmtree(folder, ignore_errors=True)
    folder.parent.mkdir(parents=True, exist_ok=True)
    (staging / folder.relative_to(root)).rename(folder)
    return folder


def write_reference(root, *subscriptions):
    """Members as in every scenario, with these subscriptions (CSV lines), or else all of Emerald's."""
    shutil.rmtree(land(root))
    if subscriptions:
        header = "member_id,exchange,report,start_date,end_date"
        (root / "reference" / "subscriptions.csv").write_text("\n".join([header, *subscriptions, ""]))


def cli(command, root, *arguments):
    result = CliRunner().invoke(
        main, [command, "--home", str(root), *map(str, arguments)], catch_exceptions=False
    )
    assert "Traceback" not in result.output
    return result


def status(root, *arguments):
    return json.loads(cli("status", root, "--json", *arguments).stdout)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def append(path, *lines):
    with path.open("a") as file:
        file.writelines(f"{line}\n" for line in lines)


def states(root, *arguments):
    """What `status --json` says of each day, by "exchange date"."""
    days = status(root, *arguments)["days"]
    return {f"{day['exchange']} {day['trade_date']}": day["state"] for day in days}


def manifest(root, trade_date=MONDAY, member="CEDAR", exchange="emerald"):
    """The member's manifest, or None."""
    path = root / "outbox" / member / exchange / str(trade_date) / "manifest.json"
    return json.loads(path.read_text()) if path.exists() else None
