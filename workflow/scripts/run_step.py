"""Every rule's command: one step of one study. See hydro_est/pipeline/steps.py."""

import sys

from hydro_est.pipeline.execute import main

sys.exit(main())
