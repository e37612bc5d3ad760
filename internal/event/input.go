package event

import "strings"

// Names of keys that are treated specially. The others are only in Keys.
const (
	KeyMute       Name = "key.mute"
	KeyVolumeDown Name = "key.volumedown"
	KeyVolumeUp   Name = "key.volumeup"
)

// ScanCodeSuffix ends the lines of an input device that reports scan codes.
const ScanCodeSuffix = " K"

// A Key is a key of the input layer whose press is an event.
type Key struct {
	// Code is the kernel's KEY_ number.
	Code  uint16
	Name  Name
	label string
	line  string
}

// Keys lists the keys of the catalog. All others are private, which includes
// the arrows and keypad Enter that acpid 2.0.34 reports.
func Keys() []Key {
	const pressed = " 00000080 00000000"
	return []Key{
		{116, ButtonPower, "power", "button/power PBTN" + pressed},
		{142, ButtonSleep, "sleep", "button/sleep SBTN" + pressed},
		{205, ButtonSuspend, "suspend", "button/suspend SUSP" + pressed},
		{408, ButtonRestart, "restart", "button/restart RSTR" + pressed},

		{113, KeyMute, "mute", "button/mute MUTE" + pressed},
		{114, KeyVolumeDown, "volume down", "button/volumedown VOLDN" + pressed},
		{115, KeyVolumeUp, "volume up", "button/volumeup VOLUP" + pressed},
		{248, "key.micmute", "microphone mute", "button/micmute MICMUTE" + pressed},

		{161, "key.eject", "eject", "cd/eject CDEJECT" + pressed},
		{162, "key.ejectclose", "eject or close", "cd/ejectclose CDEJECTCLOSE" + pressed},
		{163, "key.next", "next track", "cd/next CDNEXT" + pressed},
		{164, "key.play", "play or pause", "cd/play CDPLAY" + pressed},
		{165, "key.prev", "previous track", "cd/prev CDPREV" + pressed},
		{166, "key.stop", "stop", "cd/stop CDSTOP" + pressed},
		{168, "key.rewind", "rewind", "button/rew REW" + pressed},
		{200, "key.play2", "play-only", "cd/play2 CDPLAY2" + pressed},
		{201, "key.pause", "pause-only", "cd/pause CDPAUSE" + pressed},
		{208, "key.fastforward", "fast forward", "button/ff FF" + pressed},

		{133, "key.copy", "copy", "button/copy COPY" + pressed},
		{139, "key.menu", "menu", "button/menu MENU" + pressed},
		{148, "key.prog1", "first programmable", "button/prog1 PROG1" + pressed},
		{152, "key.screenlock", "screen lock", "button/screenlock SCRNLCK" + pressed},
		{158, "key.back", "back", "button/back BACK" + pressed},
		{172, "key.homepage", "home page", "button/homepage HOMEPAGE" + pressed},
		{236, "key.battery", "battery", "button/battery BAT" + pressed},
		{238, "key.wlan", "wireless", "button/wlan WLAN" + pressed},
		{360, "key.vendor", "vendor's", "button/vendor VNDR" + pressed},
		{372, "key.zoom", "zoom", "button/zoom ZOOM" + pressed},

		{190, "key.f20", "F20", "button/f20 F20" + pressed},
		{194, "key.f24", "F24", "button/f24 F24" + pressed},
		{466, "key.fnf1", "Fn+F1", "button/fnf1 FNF1" + pressed},
		{467, "key.fnf2", "Fn+F2", "button/fnf2 FNF2" + pressed},
		{471, "key.fnf6", "Fn+F6", "button/fnf6 FNF6" + pressed},
		{474, "key.fnf9", "Fn+F9", "button/fnf9 FNF9" + pressed},
		{475, "key.fnf10", "Fn+F10", "button/fnf10 FF10" + pressed},
		{476, "key.fnf11", "Fn+F11", "button/fnf11 FF11" + pressed},

		{228, "key.kbdillumtoggle", "keyboard light", "button/kbdillumtoggle KBILLUM" + pressed},
		{229, "key.kbdillumdown", "keyboard light down", "button/kbdillumdown KBILLUMDOWN" + pressed},
		{230, "key.kbdillumup", "keyboard light up", "button/kbdillumup KBILLUMUP" + pressed},

		{227, "key.switchmode", "display switch", "video/switchmode VMOD" + pressed},
		{241, "key.videonext", "next display", "video/next NEXT 00000083 00000000"},
		{242, "key.videoprev", "previous display", "video/prev PREV 00000084 00000000"},
		{243, "key.brightnesscycle", "brightness cycle", "video/brightnesscycle BCYC 00000085 00000000"},
		{225, "key.brightnessup", "brightness up", "video/brightnessup BRTUP 00000086 00000000"},
		{224, "key.brightnessdown", "brightness down", "video/brightnessdown BRTDN 00000087 00000000"},
		{244, "key.brightnesszero", "brightness zero", "video/brightnesszero BZRO 00000088 00000000"},
		{245, "key.displayoff", "display off", "video/displayoff DOFF 00000089 00000000"},
	}
}

// A Switch is a switch of the input layer.
type Switch struct {
	// Code is the kernel's SW_ number.
	Code    uint16
	On, Off Position
}

// A Position is one side of a switch.
type Position struct {
	Name    Name
	summary string
	line    string
}

// Switches lists every switch whose moves are events.
func Switches() []Switch {
	return []Switch{
		{
			0,
			Position{LidClose, "the lid was closed", "button/lid LID close"},
			Position{LidOpen, "the lid was opened", "button/lid LID open"},
		},
		{
			1,
			Position{TabletEnter, "the machine became a tablet", "video/tabletmode TBLT 0000008A 00000001"},
			Position{TabletLeave, "the machine became a laptop again", "video/tabletmode TBLT 0000008A 00000000"},
		},
		{
			5,
			Position{DockAttach, "the machine was docked", ""},
			Position{DockDetach, "the machine was undocked", ""},
		},
		jack(2, "headphone", "headphone"),
		jack(4, "microphone", "microphone"),
		jack(6, "lineout", "line-out"),
		jack(8, "videoout", "video-out"),
		jack(13, "linein", "line-in"),
	}
}

func jack(code uint16, class, label string) Switch {
	line := "jack/" + class + " " + strings.ToUpper(class)
	return Switch{
		code,
		Position{Name(class + ".plug"), "a plug went into the " + label + " jack", line + " plug"},
		Position{Name(class + ".unplug"), "a plug left the " + label + " jack", line + " unplug"},
	}
}

func inputKinds() []Kind {
	notification := []string{FieldClass, FieldBusID, FieldType, FieldData, FieldPath}
	pathOnly := []string{FieldPath}
	ofKeys := keyFields(notification...)
	var kinds []Kind
	add := func(kind Kind) {
		kind.Fields = pathOnly
		if _, shaped := splitNotification(kind.Line); shaped {
			kind.Fields = notification
		}
		if kind.Name.IsKey() {
			kind.Fields = ofKeys
		}
		kinds = append(kinds, kind)
	}
	for _, key := range Keys() {
		add(Kind{Name: key.Name, Summary: "the " + key.label + " " + key.Name.Class() + " was pressed", Line: key.line})
	}
	for _, s := range Switches() {
		add(Kind{Name: s.On.Name, Summary: s.On.summary, Line: s.On.line, Opposite: s.Off.Name})
		add(Kind{Name: s.Off.Name, Summary: s.Off.summary, Line: s.Off.line, Opposite: s.On.Name})
	}
	return kinds
}
