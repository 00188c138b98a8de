"""The controllers, each given those that it needs."""

from epitui.session.workspace import Workspace
from epitui.ui.controllers.base import Shell
from epitui.ui.controllers.cases import Cases
from epitui.ui.controllers.charts import Charts
from epitui.ui.controllers.exports import Exports
from epitui.ui.controllers.fields import Fields
from epitui.ui.controllers.fits import Fits
from epitui.ui.controllers.groups import Groups
from epitui.ui.controllers.inputs import Inputs
from epitui.ui.controllers.interventions import Interventions
from epitui.ui.controllers.models import Models
from epitui.ui.controllers.navigation import Navigation
from epitui.ui.controllers.networks import Networks
from epitui.ui.controllers.opening import Opening
from epitui.ui.controllers.outputs import Outputs
from epitui.ui.controllers.readings import Readings
from epitui.ui.controllers.remedies import Remedies
from epitui.ui.controllers.runs import Runs
from epitui.ui.controllers.scenarios import Scenarios
from epitui.ui.controllers.sweeps import Sweeps
from epitui.ui.controllers.tables import Tables
from epitui.ui.controllers.typing_numbers import NumberTyping


class Controllers:
    def __init__(self, workspace: Workspace, shell: Shell) -> None:
        given = self.workspace, self.shell = workspace, shell
        self.navigation = Navigation(*given)
        self.typing = NumberTyping(*given)
        self.runs = Runs(*given)
        self.scenarios = Scenarios(*given)
        self.interventions = Interventions(*given)
        self.outputs = Outputs(*given)
        self.tables = Tables(*given)
        self.charts = Charts(*given)
        self.sweeps = Sweeps(*given, self.charts)
        self.readings = Readings(*given)
        self.networks = Networks(*given, self.readings)
        self.cases = Cases(*given, self.readings)
        self.opening = Opening(*given, self.readings)
        self.groups = Groups(*given, self.readings, self.opening)
        self.models = Models(*given, self.opening)
        self.inputs = Inputs(*given, self.readings, self.models)
        self.exports = Exports(*given, self.opening)
        self.fits = Fits(*given, self.cases)
        self.remedies = Remedies(*given, self.readings, self.fits)
        file_pickers = {
            "population": self.networks.pick_file,
            "groups": self.groups.pick_file,
            "data": self.cases.pick_for,
            "fit": self.cases.pick_for,
            "inputs": self.inputs.pick_file,
        }
        self.fields = Fields(*given, self.models, self.sweeps, self.readings, file_pickers)
        self.readings.previews = {
            "patches": self.networks.preview,
            "cases": self.cases.preview,
            "sizes": self.groups.preview,
            "contacts": self.groups.preview,
            "input": self.inputs.preview,
        }
