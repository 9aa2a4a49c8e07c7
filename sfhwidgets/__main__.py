"""``python -m sfhwidgets``."""

from sfhwidgets.cli import main

raise SystemExit(main())
