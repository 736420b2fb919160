"""`spanwise validate`"""

from spanwise.cli.app import app, say


@app.command()
def validate() -> None:
    """Compare the shipped scenarios with their published results, as Markdown."""
    from spanwise.api.validation import validation, validation_page

    say(validation_page(validation()))
