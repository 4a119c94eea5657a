from bumpcheck._cli import main

raise SystemExit(main())
