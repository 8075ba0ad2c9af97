from .generator import generate as generate
from .io.files import write as write
from .io.files import write_front as write_front
from .io.front_files import read_front as read_front
from .io.json.schemas import schema as schema
from .loading import read as read
from .overrides import override as override
