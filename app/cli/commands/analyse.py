"""The `analyse` command, for files that were measured elsewhere."""

import typer


def register(cli: typer.Typer) -> None:
    # Each KIND has flags of its own, which are known only once the methods are imported.
    settings = {"allow_extra_args": True, "ignore_unknown_options": True}
    cli.command(context_settings=settings, add_help_option=False)(analyse)


def analyse(context: typer.Context) -> None:
    """Analyse readings taken elsewhere; needs no lab."""
    from app.cli.analysing import analyse_files

    analyse_files(context.args)
