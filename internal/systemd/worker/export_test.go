package worker

const MaxSubshellInput = maxSubshellInput

func UseShell(path string) { shellPath = path }
