"""The command of the download rules. See hydro_est/download/."""

import sys

from hydro_est.pipeline.downloads import main

sys.exit(main())
