import sys

from mtd_ros.cli.main import main

sys.exit(main())
