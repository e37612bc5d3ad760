package devices

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
)

const netClass = "/class/net/"

// Media returns event.FieldMedia for the network interface of that name, or ""
// if there is none.
func Media(name string) string {
	if strings.Contains(name, "/") {
		return ""
	}
	return mediaAt(sysfsRoot + netClass + name)
}

func mediaAt(folder string) string {
	hardware, err := strconv.ParseUint(attribute(folder, "type"), 10, 16)
	if err != nil {
		return ""
	}
	return mediaOf(folder, uint16(hardware))
}

// mediaOf needs the interface's folder because Wi-Fi passes for Ethernet.
func mediaOf(folder string, hardware uint16) string {
	switch hardware {
	case unix.ARPHRD_ETHER:
		if exists(folder+"/phy80211") || exists(folder+"/wireless") {
			return event.MediaWiFi
		}
		return event.MediaEthernet
	case unix.ARPHRD_IEEE80211, unix.ARPHRD_IEEE80211_PRISM, unix.ARPHRD_IEEE80211_RADIOTAP:
		return event.MediaWiFi
	case unix.ARPHRD_ATM:
		return event.MediaATM
	default:
		return event.MediaOther
	}
}
