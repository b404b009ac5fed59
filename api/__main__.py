from econblocks.cli import main

raise SystemExit(main())
