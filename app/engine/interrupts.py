"""Ways out of a step, other than finishing it."""


class Stopped(Exception):
    """By Ctrl-C or a request. The run can be resumed."""


class StartAgain(Exception):
    """The step is spoilt through no fault of the instruments: a pause, a time gap, the climate."""


class Redo(Exception):
    """The operator wants the last step done again; the message is their reason."""


class PlanComplete(Exception):
    """Neither this step nor any later one will be done; the run is analysed as it stands, with a warning."""
