"""`cpms schema`."""

from pathlib import Path

import click
import msgspec

from edge.cli.output.terminal import show_json

_PAYLOADS = ("record", "live", "status", "ack", "part", "minute", "verdict")


@click.command("schema")
@click.argument("payload", type=click.Choice(_PAYLOADS), required=False)
@click.option(
    "--dir",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write PAYLOAD.schema.json here instead, for each payload unless one is named.",
)
def command(payload: str | None, folder: Path | None) -> None:
    """Print the JSON Schema of an MQTT payload."""
    from edge.publishing.schemas import schemas

    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        for name, schema in schemas().items():
            if payload in (None, name):
                text = msgspec.json.format(msgspec.json.encode(schema))
                (folder / f"{name}.schema.json").write_bytes(text + b"\n")
    elif payload:
        show_json(schemas()[payload])
    else:
        raise click.UsageError(f"Name a payload ({', '.join(_PAYLOADS)}), or give --dir for all of them.")
