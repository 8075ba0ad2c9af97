from .epsilon.loading import load as load
from .epsilon.loop import epsilon_constraint as epsilon_constraint
from .epsilon.loop import epsilon_steps as epsilon_steps
from .epsilon.step import EpsilonStep as EpsilonStep
from .models.building import build as build
from .models.exporting import export as export
