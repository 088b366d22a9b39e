from mdpdraw.cli import main

raise SystemExit(main())
