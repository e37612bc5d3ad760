package event

func deviceKinds() []Kind { return nil }
