from .places import read_tables as read_tables
from .sheets import delimited_sheet as delimited_sheet
from .sheets import frame_sheet as frame_sheet
from .workbook import read_workbook as read_workbook
from .writer import differences as differences
from .writer import save_tables as save_tables
