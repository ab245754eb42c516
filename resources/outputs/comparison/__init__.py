"""`lustrum compare`: an earlier projection, set against today's snapshots and today's outlook."""
