package event

func inputKinds() []Kind { return nil }
