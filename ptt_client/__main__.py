from ptt_client.cli import main

raise SystemExit(main())
