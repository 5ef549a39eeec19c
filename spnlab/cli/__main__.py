import sys

from spnlab.cli import main

sys.exit(main())
