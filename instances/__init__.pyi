from .io.files import write as write
from .io.json.schemas import schema as schema
