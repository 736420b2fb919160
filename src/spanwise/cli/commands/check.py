"""`spanwise check`"""

from spanwise.cli.app import Inspections, Model, app, say, warn


@app.command()
def check(model: Model, inspections: Inspections = None) -> None:
    """Validate a model and its inspection results, and say what they contain."""
    from spanwise.cli.inputs import opened

    asset, tables, notes = opened(model, inspections)
    description = asset.describe(tables)
    # Updating the zones finds impossible and implausible results. The system is not needed for that.
    doubts = list(asset.assess(tables)._outcome.input_warnings())
    say(f"{description}\n\nThe input is valid.")
    warn([*notes, *doubts])
