"""``python -m fxt_nodes`` is the ``fxt`` command."""

import sys

from fxt_nodes.cli.main import main

sys.exit(main())
