"""Every rule's command: one step of one study. See hydro_est/pipeline/steps.py."""

import sys

from hydro_est.pipeline.warm import hand_over

status = hand_over(sys.argv[1:])
if status is None:
    from hydro_est.pipeline.execute import main

    status = main()
sys.exit(status)
