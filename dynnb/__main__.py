import sys

from dynnb.cli import main

sys.exit(main())
