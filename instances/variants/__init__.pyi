from .compiled import Variant as Variant
from .compiled import VariantError as VariantError
from .compiling import compile_variant as compile_variant
from .compiling import read_model as read_model
from .model import plan_model as plan_model
from .sources import VariantSource as VariantSource
from .unmet import with_misses_allowed as with_misses_allowed
