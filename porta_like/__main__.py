from porta_like.cli import main

raise SystemExit(main())
