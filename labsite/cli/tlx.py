"""Scoring a table of NASA-TLX forms."""

from pathlib import Path

import click

from decoding.errors import InputError
from labsite.cli.options import PATH
from labsite.cli.outputs import require_writable, writing


@click.command()
@click.argument("file", type=PATH)
@click.option("-o", "--output", type=PATH, metavar="OUT.csv", required=True)
def tlx(file: Path, output: Path) -> None:
    """Add raw and weighted NASA-TLX scores to a table, in a CSV or Excel file.

    Its columns are mental, physical, temporal, performance, effort and frustration, from 0 to 100,
    and optionally weight_mental and so on, from 0 to 5. Other columns are kept.
    """
    from sessions import spreadsheets
    from sessions.surveys.tlx import answers_in, read_forms, score

    require_writable(output, [file])
    try:
        table = read_forms(spreadsheets.decode(file.read_bytes(), file.name, "mental"), file.name)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error
    columns = dict(zip(table.rows[0].cells, table.headings, strict=True))
    kept = {key: heading for key, heading in columns.items() if key not in ("raw", "weighted")}
    rows = []
    for row in table.rows:
        try:
            form = answers_in(row)
            rows.append([*map(row.text, kept), *score(form["ratings"] or {}, form["weights"])])
        except InputError as error:
            raise InputError(f"{file.name}, row {row.line}: {error}") from error
    with writing(output) as scored:
        scored.write(spreadsheets.to_csv([*kept.values(), "raw", "weighted"], rows, untyped=True))
    click.echo(f"Wrote {len(rows)} rows to {output}.", err=True)
