"""``python -m dlrp.teaching > docs/formulation.md`` renews the formulation page."""

import sys

from dlrp.teaching.page import formulation_page

if __name__ == "__main__":
    sys.stdout.buffer.write(formulation_page().encode())
