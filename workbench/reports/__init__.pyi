from .outputs import check_report as check_report
from .outputs import figure as figure
from .outputs import interactive as interactive
from .outputs import report as report
from .outputs import schedule as schedule
