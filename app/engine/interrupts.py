"""The exceptions that end a step before it is finished."""


class Stopped(Exception):
    """The run was stopped by Ctrl-C or a request, and can be resumed."""


class StartAgain(Exception):
    """The step is invalid because of a pause, a time gap or the climate, and not an instrument's fault."""


class Redo(Exception):
    """The operator wants the last step done again; the message is their reason."""


class PlanComplete(Exception):
    """The run ends without this step or any later one, and is analysed as it is, with a warning."""
