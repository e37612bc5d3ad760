package worker

func Use(shell, journal string) { shellPath, journalSocket = shell, journal }
