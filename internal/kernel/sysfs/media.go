package sysfs

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
)

const netClass = Root + "/class/net/"

// Media returns event.FieldMedia for the network interface of that name, or ""
// if there is none.
func Media(name string) string {
	if strings.Contains(name, "/") {
		return ""
	}
	return MediaAt(netClass + name)
}

// MediaAt is Media for the interface that has this folder.
func MediaAt(folder string) string {
	hardware, err := strconv.ParseUint(Attribute(folder, "type"), 10, 16)
	if err != nil {
		return ""
	}
	return mediaOf(folder, uint16(hardware))
}

// LinkMedia is Media for an interface whose hardware type is known.
func LinkMedia(name string, hardware uint16) string { return mediaOf(netClass+name, hardware) }

// mediaOf needs the interface's folder because Wi-Fi passes for Ethernet.
func mediaOf(folder string, hardware uint16) string {
	switch hardware {
	case unix.ARPHRD_ETHER:
		if Exists(folder+"/phy80211") || Exists(folder+"/wireless") {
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
